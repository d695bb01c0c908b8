"""The refusals that this package raises, and what a user is told of any failure."""

import errno
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from acquisition.errors import SourceError
from assist.extras import has_extra, missing_extra
from models.errors import ModelError
from stimulus.errors import BoardError, ScreenError


class CausedError(Exception):
    """An error that a page can word for a family. `SourceError` and `BoardError` are made the same way."""

    def __init__(self, message: str, *, cause: str = "", facts: dict[str, object] | None = None) -> None:
        """`cause` is a key of [problems] in the language files, and `facts` fill its placeholders."""
        super().__init__(message)
        self.cause = cause
        self.facts = facts or {}


class UsageError(CausedError):
    """An option, setting or list cannot be used. The message names the cause and what to do."""


class SessionError(CausedError):
    """A command could not finish, through no fault of its input."""


# A command that does not succeed ends with one of these exit statuses.
FAILED = 1
BAD_INPUT = 2

# The user's input is to blame for these.
REFUSALS = (SourceError, BoardError, ModelError, UsageError)
NO_LIBLSL = (
    "LSL's library, liblsl, is missing or does not fit this computer. On a Raspberry Pi, install it from "
    "conda-forge or from github.com/sccn/liblsl, and set PYLSL_LIB to its liblsl.so. On Windows, install "
    "the Visual C++ Redistributable."
)
# These have a message that is fit for a user. Any other exception is a fault in the program.
EXPECTED_ERRORS = (*REFUSALS, ScreenError, SessionError, OSError)
ERROR_PREFIX = "Error: "
# Set-up adds these to the environment of a command, which then prints its error as a Problem.
FOR_A_PAGE = {"BLINKSPEAK_FOR_A_PAGE": "1"}


def _needs(extra: str) -> str:
    return (
        f'This needs the extra "{extra}". Install Blinkspeak again with it, as in pip install ".[{extra}]".'
    )


def require_extra(extra: str) -> None:
    """Refuse before any work is done, unless this extra is installed."""
    if not has_extra(extra):
        raise UsageError(_needs(extra), cause="not_installed")


def _lacks_liblsl(error: BaseException) -> bool:
    return isinstance(error, RuntimeError) and "liblsl" in str(error)


def explain(error: BaseException) -> tuple[str, int]:
    """One message for the user, and the exit status."""
    if isinstance(error, OSError):
        where = f": {error.filename}" if error.filename else ""
        return (
            f"{error.strerror or error}{where}. Check the path and the disk.",
            BAD_INPUT if where else FAILED,
        )
    if isinstance(error, EXPECTED_ERRORS):
        return str(error), BAD_INPUT if isinstance(error, REFUSALS) else FAILED
    if extra := missing_extra(error):
        return _needs(extra), BAD_INPUT
    if _lacks_liblsl(error):
        return NO_LIBLSL, FAILED
    what = f"{type(error).__name__}: {error}"
    return f"Blinkspeak failed unexpectedly ({what}). Set BLINKSPEAK_DEBUG=1 for details.", FAILED


@dataclass(frozen=True)
class Problem:
    """A failure as a page gets it. The page words `cause` in its language, and folds `detail` away."""

    detail: str  # This is the command line's message, in English.
    cause: str  # This is a key of [problems] in the language files.
    facts: dict[str, Any] = field(default_factory=dict)  # These fill that text's placeholders.


def problem_of(error: BaseException) -> Problem:
    """An error with no cause takes that of the error it was raised from, or else a general one."""
    detail, _ = explain(error)
    origin: BaseException | None = error
    while origin:
        if isinstance(origin, CausedError | SourceError | BoardError) and origin.cause:
            return Problem(detail, origin.cause, {name: str(fact) for name, fact in origin.facts.items()})
        if isinstance(origin, OSError) and origin.errno == errno.ENOSPC:
            return Problem(detail, cause="disk_full")
        origin = origin.__cause__
    match error:
        case SourceError():
            return Problem(detail, cause="source")
        case BoardError():
            return Problem(detail, cause="board")
        case ScreenError():
            return Problem(detail, cause="screen")
        case ModelError():
            return Problem(detail, cause="model")
        case OSError() if error.filename:
            return Problem(detail, cause="disk")
        case UsageError(__cause__=OSError(filename=str())):
            return Problem(detail, cause="disk")
        case _ if missing_extra(error) or _lacks_liblsl(error):
            return Problem(detail, cause="not_installed")
        case _:
            return Problem(detail, cause="unknown")


def error_line(error: BaseException, environment: Mapping[str, str]) -> str:
    """What a command that fails prints on standard error."""
    if FOR_A_PAGE.items() <= environment.items():
        return ERROR_PREFIX + json.dumps(vars(problem_of(error)))
    return ERROR_PREFIX + explain(error)[0]


def problem_of_command(status: int, printed: str) -> Problem:
    """Why a command that ran with FOR_A_PAGE has failed, from its exit status and its standard error."""
    lines = printed.strip().splitlines()
    # Whatever a library prints on the way out must not hide the error.
    for line in reversed(lines):
        with suppress(ValueError, TypeError):
            return Problem(**json.loads(line.partition(ERROR_PREFIX)[2]))
    detail = " ".join([f"It ended with status {status}.", *lines[-1:]])
    return Problem(detail, cause="killed") if status < 0 else Problem(detail, cause="unknown")
