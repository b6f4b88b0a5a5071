"""The command line. Nothing heavy is imported until the arguments have been understood."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module

from lindbayes.cli.arguments import parse
from lindbayes.cli.terminal import Terminal
from lindbayes.messages import message_of

__all__ = ["main"]

_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141
# Imports and graphs make millions of objects that all live on. At Python's usual 700, searching
# them for garbage takes about a tenth of a command's time.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name. By default, those of this process.

    Returns
    -------
    int
        The exit code: 0 for success, 2 for a mistake in the options or the data, and 3 if
        nothing could be estimated.
    """
    terminal, debug = Terminal(sys.stdout, sys.stderr), False
    thresholds = gc.get_threshold()
    try:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        args = parse(sys.argv[1:] if argv is None else argv)
        terminal.as_json, debug = args.json, args.debug
        # Whatever a library prints is progress, and must not mix with the results.
        progress = io.StringIO() if args.quiet else sys.stderr
        with redirect_stdout(progress), redirect_stderr(progress), warnings.catch_warnings():
            warnings.showwarning = terminal.keep_warning
            module, function = args.handler
            return getattr(import_module(f"lindbayes.cli.{module}"), function)(args, terminal)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        terminal.tell("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output at exit, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, OSError, MemoryError) as error:
        if debug:
            raise
        terminal.tell("error: " + _cause(error))
        return _MISTAKE
    finally:
        gc.set_threshold(*thresholds)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer rows, --draws or --jobs."
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {str(error.filename)!r}."
    return message_of(error)
