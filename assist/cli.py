"""The `blinkspeak` command. It imports a command's libraries only when that command is run."""

import importlib
import os
import signal
import sys
import threading
from collections.abc import Sequence

from acquisition.errors import SourceError
from assist.arguments import build_parser
from assist.console import say
from assist.errors import SessionError, UsageError
from models.errors import ModelError
from stimulus.errors import BoardError, ScreenError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 2 bad input or usage, 1 any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not choke on µ
            stream.reconfigure(errors="replace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGINT, signal.default_int_handler
        )  # a script's background job starts deaf to it
    args = build_parser().parse_args(argv)
    try:
        importlib.import_module(f"assist.commands.{args.command}").main(args)
    except (SourceError, BoardError, ModelError, UsageError) as error:
        say(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        say("Stopped.")
        return 0 if args.command in ("run", "demo", "stream", "check", "label") else 1
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ScreenError, SessionError) as error:
        say(f"Error: {error}")
        return 1
    except OSError as error:
        say(
            f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}. "
            "Check the path and the disk."
        )
        return 2 if error.filename else 1
    except Exception as error:
        if os.environ.get("BLINKSPEAK_DEBUG"):
            raise
        say(
            f"Error: Blinkspeak failed unexpectedly ({type(error).__name__}: {error}). "
            "Set BLINKSPEAK_DEBUG=1 for details."
        )
        return 1
    return 0
