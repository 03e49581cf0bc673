"""The `igwr` command: runs one subcommand, and turns every fault into a line and an exit status."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from igwr_bridge._base.errors import IGWRWarning, InputError
from igwr_bridge._cli.parser import build_parser

UNFINISHED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    given = vars(build_parser().parse_args(argv))
    _prepare_process()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", IGWRWarning)
            warnings.showwarning = _show_warning
            status = _run(given.pop("command"), given)
        sys.stdout.flush()
        if argv is None:  # the process ends here, and its last collection would take a while
            gc.freeze()
        return status
    except KeyboardInterrupt:
        return _stop("interrupted", INTERRUPTED)
    except InputError as error:
        return _stop(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _stop("error: Out of memory. Use fewer rows or candidates.", UNFINISHED)
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        _discard_output()
        return UNFINISHED
    except OSError as error:
        _discard_output()
        where = error.filename or "the output"
        return _stop(f"error: Cannot use {where}: {error.strerror or error}.", BAD_INPUT)
    except Exception as error:
        if os.environ.get("IGWR_DEBUG"):
            raise
        message = f"error: {type(error).__name__}: {error}. Set IGWR_DEBUG=1 to see where."
        return _stop(message, UNFINISHED)


def _run(command: str, given: dict[str, Any]) -> int:
    if command == "doctor":
        from igwr_bridge._cli import doctor

        return doctor.run()
    if command == "study":
        from igwr_bridge._cli.study import run

        return run(given)
    if command == "simulate":
        from igwr_bridge._cli import simulate

        return simulate.run(given)
    if command == "surface":
        from igwr_bridge._cli.surface import surface

        return 0 if surface(given) else UNFINISHED
    from igwr_bridge._cli import commands

    return 0 if getattr(commands, command)(given) else UNFINISHED


def _prepare_process() -> None:
    # A console that cannot show a character should not cost the user their results.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A batch system's polite kill gets the same clean stop as Ctrl-C.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> None:
    start = "\r\033[K" if sys.stderr.isatty() else ""  # clears a line of progress
    shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print(f"{start}igwr: {shown}", file=sys.stderr)


def _stop(message: str, status: int) -> int:
    _say(message)
    return status


def _discard_output() -> None:
    """Python would try again at exit to flush what cannot be written, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
