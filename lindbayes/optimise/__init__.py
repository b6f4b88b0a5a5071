"""Batched minimisation, and the objectives that fits and samplers minimise."""
