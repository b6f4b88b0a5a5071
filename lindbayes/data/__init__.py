"""Lifetime data: validation, reading and nonparametric curves."""
