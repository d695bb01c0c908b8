"""A replay, as the command does it."""

import mne

from acquisition.files.raws import from_raw
from assist.console import Console
from assist.events import Warned
from assist.profile.options import Options
from assist.study.replay import Decoding, decode, foreign_playback
from blinkspeak.boundary import CueCodes, PathLike, as_cue_codes, as_path, refusals, warn
from blinkspeak.event import Event
from blinkspeak.model import Model, fitted_of


def replay(
    recording: PathLike | mne.io.BaseRaw,
    model: Model | PathLike | None = None,
    paradigm: str | None = None,
    *,
    board: PathLike | None = None,
    cue_codes: CueCodes = None,
) -> list[Event]:
    """The events that `blinkspeak replay --json` prints, in order.

    Without a `model`, a session is decoded with its own, and anything else by the blink detector.
    `paradigm` is "single" or "matrix"; without it, the cue codes tell. `board` is as --board, and
    `cue_codes` as --cue-codes, or a list of the markers.
    """
    fitted = None if model is None else fitted_of(model)
    with refusals():
        given = {
            name: str(value)
            for name, value in (("paradigm", paradigm), ("board", board))
            if value is not None
        }
        typed = as_cue_codes(cue_codes)
        options = Options(None, given, Console(False), cue_codes=typed)
        if isinstance(recording, mne.io.BaseRaw):
            playback = foreign_playback(options, from_raw(recording, typed), model=fitted)
            decoding = Decoding(playback.recording.warnings, playback.events())
        else:
            decoding = decode(options, as_path(recording, "recording"), fitted)
        events = [*map(Warned, decoding.warnings), *decoding.events]
    warn(decoding.warnings)
    return [Event(**event.to_dict()) for event in events]
