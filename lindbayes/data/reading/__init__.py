"""Read lifetimes from files, tables and pasted text."""

from lindbayes.data.reading.reader import read

__all__ = ["read"]
