"""NUTS, in coordinates that are fitted to the posterior."""
