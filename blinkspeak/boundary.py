"""Where a caller's arguments come in, and where the program's refusals and warnings go out."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.montage import standard_name
from assist.errors import REFUSALS, explain
from blinkspeak import BlinkspeakError
from models.features import STUDY, Preprocessing

PathLike = str | os.PathLike[str]
CueCodes = str | Iterable[int | str] | None
MAX_SEED = 2**32 - 1  # NumPy's limit, and the commands'

# The messages are written for the commands. This is what their options are called in Python.
_IN_PYTHON = {
    "say which is which, as in --channels Fp1=1,Fp2=2": "rename them with raw.rename_channels",
    "Say which is which by position, as in --channels Fp1=1,Fp2=2": "Rename or drop all but one of them",
    "Say which is which with --channels": "Rename or drop all but one of each",
    "`blinkspeak blinks`": "find_blinks",
    "Add --afresh": "Give a model",
    "--classifier lda": "LDA",
    "--paradigm": "paradigm",
    "--band": "band",
    "--cue-codes": "cue_codes",
    "--board": "board",
}


def _in_python(message: str) -> str:
    for option, words in _IN_PYTHON.items():
        message = message.replace(option, words)
    return message


@contextmanager
def refusals() -> Iterator[None]:
    """Within it, whatever would end a command with status 2 is a BlinkspeakError."""
    try:
        yield
    except (*REFUSALS, OSError) as error:
        message, status = explain(error)
        if status != 2:
            raise
        raise BlinkspeakError(_in_python(message)) from None


def warn(messages: Iterable[str]) -> None:
    """Give each as a RuntimeWarning, as MNE does, from the line that called a public function."""
    for message in messages:
        warnings.warn(_in_python(message), RuntimeWarning, stacklevel=3)


def as_path(value: object, what: str) -> Path:
    """The path that an argument names. `what` is the argument's name."""
    if not isinstance(value, str | os.PathLike):
        raise BlinkspeakError(f"{what} must be a path, as a str or a Path, and not {type(value).__name__}.")
    text = os.fsdecode(value)
    if not text or "\0" in text:
        raise BlinkspeakError(f"{what} is {text!r}, which is no path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib's raises for a name such as ~draft)


def as_seed(value: object) -> int:
    """A seed that every library takes."""
    if not isinstance(value, Integral) or not 0 <= int(value) <= MAX_SEED:
        raise BlinkspeakError(f"The seed is {value!r}. It must be a whole number from 0 to {MAX_SEED}.")
    return int(value)


def as_preprocessing(
    window: Iterable[float] | None,
    band: Iterable[float] | None,
    picks: str | Iterable[str] | None,
    bin_ms: float | None = None,
) -> Preprocessing:
    """The method that the keywords ask for. None stands for the default."""
    names = [] if picks is None else _items(picks)
    if not all(isinstance(name, str) for name in names) or (picks is not None and not names):
        raise BlinkspeakError(f"picks is {picks!r}. Give the channels' names, as in ['Fp1', 'Fp2'].")
    if not isinstance(bin_ms, Real | None):
        raise BlinkspeakError(f"bin_ms is {bin_ms!r}. Give a number of milliseconds, as in 50.")
    with refusals():
        return Preprocessing(
            _as_span(window, "window", STUDY.window_s),
            STUDY.bin_ms if bin_ms is None else float(bin_ms),
            _as_span(band, "band", STUDY.band_hz),
            tuple(map(standard_name, names)),
        )


def as_cue_codes(value: CueCodes) -> str:
    """The list as it is typed after --cue-codes."""
    return "" if value is None else ",".join(map(str, _items(value)))


def _items(value: object) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _as_span(value: object, what: str, default: tuple[float, float]) -> tuple[float, float]:
    ends = _items(default if value is None else value)
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends):
        raise BlinkspeakError(f"{what} is {value!r}. Give two numbers, as in {default}.")
    return float(ends[0]), float(ends[1])
