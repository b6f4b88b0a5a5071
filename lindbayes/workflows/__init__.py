"""Analyses of many results: rankings, side-by-side tables and simulation studies."""
