"""Family, data and covariate effects, put together once for fits and posteriors."""
