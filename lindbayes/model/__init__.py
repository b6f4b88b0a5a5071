"""Family, data and covariate effects, put together once for both schools."""
