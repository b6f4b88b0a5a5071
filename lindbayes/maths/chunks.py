"""Work through long arrays in pieces, so that memory stays bounded."""

from collections.abc import Iterator


def chunks(length: int, size: int) -> Iterator[slice]:
    """Cut a range into slices of about this size, and at least 1."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, length, size))
