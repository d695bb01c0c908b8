"""The `blinkspeak` command. It imports a command's libraries only when that command is run."""

import importlib
import os
import signal
import sys
import threading
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib.metadata import version

from assist.console import say
from assist.errors import EXPECTED_ERRORS, FAILED, error_line, explain

__all__ = ["main"]

# Each is a module of assist.commands. The help lists them in this order.
_COMMANDS = (
    "setup demo sample run calibrate train evaluate replay export stream check board fetch service label "
    "blinks sleep"
)
# Ctrl-C is the usual way to end these, and so is no failure.
_OPEN_ENDED = ("setup", "run", "demo", "stream", "check", "label")


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="blinkspeak", description="A voice for a person who can move only their eyelids."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('blinkspeak')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _COMMANDS.split():
        importlib.import_module(f"assist.commands.{name}").add(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 2 bad input or usage, 1 any other failure."""
    # Windows would give a pipe or a file its legacy code page, which lacks most of the world's letters.
    encoding = "utf-8" if sys.platform == "win32" else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A legacy terminal must not choke on µ.
            stream.reconfigure(encoding=encoding, errors="replace")
    if threading.current_thread() is threading.main_thread():
        # A script's background job starts deaf to Ctrl-C.
        signal.signal(signal.SIGINT, signal.default_int_handler)
    args = _parser().parse_args(argv)
    try:
        args.main(args)
    except KeyboardInterrupt:
        say("Stopped.")
        return 0 if args.command in _OPEN_ENDED else FAILED
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python's last flush must not fail on the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("BLINKSPEAK_DEBUG") and not isinstance(error, EXPECTED_ERRORS):
            raise
        say(error_line(error, os.environ))
        _, status = explain(error)
        return status
    return 0
