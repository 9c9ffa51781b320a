"""The ``bayescr`` command."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from bayescr.cli import commands
from bayescr.cli.parser import build_parser
from bayescr.errors import BayesCRError, BayesCRWarning
from bayescr.notes import in_flags
from bayescr.wording import printable

__all__ = ["main"]

_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments : sequence of str, optional
        What follows ``bayescr``. By default the process's own arguments.

    Returns
    -------
    int
        The exit status: 0, or 2 for bad input.
    """
    if arguments is None:
        # The last collection, over all that PyMC and pandas made, would add up to a second to the exit.
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = build_parser()
        options = vars(parser.parse_args(arguments))
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("always", BayesCRWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)  # type: ignore[assignment]
            if command := options.pop("command"):
                getattr(commands, command)(options)
            else:
                parser.print_help()
        sys.stdout.flush()
    except BayesCRError as error:
        _say("error", error)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("bayescr: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again on exit, and would complain of the same closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return 0


def _say(kind: str, message: object) -> None:
    text = in_flags(getattr(message, "message", None) or str(message))
    print(f"bayescr: {kind}: {printable(text)}", file=sys.stderr)
