"""Let a caller bound the memory that formulas take, as when they come from a file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

type Account = Callable[[int], None]

_ACCOUNT: ContextVar[Account | None] = ContextVar("account", default=None)
_BYTES_PER_FLOAT = 8


@contextmanager
def charged_to(account: Account) -> Iterator[None]:
    """Call `account` with the bytes of each matrix before it is made. It may raise."""
    token = _ACCOUNT.set(account)
    try:
        yield
    finally:
        _ACCOUNT.reset(token)


def charge(rows: int, columns: int) -> None:
    """Announce a matrix of floats."""
    if (account := _ACCOUNT.get()) is not None:
        account(_BYTES_PER_FLOAT * rows * columns)
