"""Point estimates, their uncertainty and their tests."""
