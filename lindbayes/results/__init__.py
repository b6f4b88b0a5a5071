"""What fits and posteriors share: predictions, residuals and checks."""
