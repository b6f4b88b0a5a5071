"""Save results and load them. docs/storage.md describes the format."""

from lindbayes.storage.results import load, save

__all__ = ["load", "save"]
