"""Batched minimisation, and the objectives that both schools minimise."""
