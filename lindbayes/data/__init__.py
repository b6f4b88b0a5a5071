"""Lifetime data: validation, reading and design matrices."""
