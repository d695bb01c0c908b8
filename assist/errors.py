"""The refusals that this package raises, and what a user is told of any failure."""

from acquisition.errors import SourceError
from assist.extras import has_extra, missing_extra
from models.errors import ModelError
from stimulus.errors import BoardError, ScreenError


class UsageError(Exception):
    """An option, setting or list cannot be used. The message names the cause and what to do."""


class SessionError(Exception):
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


def _needs(extra: str) -> str:
    return (
        f'This needs the extra "{extra}". Install Blinkspeak again with it, as in pip install ".[{extra}]".'
    )


def require_extra(extra: str) -> None:
    """Refuse before any work is done, unless this extra is installed."""
    if not has_extra(extra):
        raise UsageError(_needs(extra))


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
    if isinstance(error, RuntimeError) and "liblsl" in str(error):
        return NO_LIBLSL, FAILED
    what = f"{type(error).__name__}: {error}"
    return f"Blinkspeak failed unexpectedly ({what}). Set BLINKSPEAK_DEBUG=1 for details.", FAILED
