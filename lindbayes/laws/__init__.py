"""Lifetime distributions at given parameter values, in either backend."""
