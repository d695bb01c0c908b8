"""A folder of averaged responses, one file for each stimulus."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.reader import open_recording
from assist.engine.rounds import selection_event, votes_event
from assist.events import Event
from models.blinks.person import answer_sizes_uv
from models.conditioning import FRAME_HZ, to_frames
from models.features import cut_epoch
from models.model import Model
from models.rules.vote import LEAST_ANSWER_UV, Vote, decide_averaged
from stimulus.layout import Layout

SIZE_LEAD = 1.3  # the blink scorer's leader must be this many times its rival
ODDS_LEAD = 2.0
LEAST_LOG_ODDS = -2.0


@dataclass(frozen=True)
class Averages:
    path: Path
    layout: Layout
    paradigm: str
    names: list[str]
    epochs: dict[int, np.ndarray]  # (channels, frames) by code
    warnings: list[str]


def headers(path: Path) -> list[Path]:
    return sorted(file for file in path.glob("[!.]*") if file.suffix.lower() == ".vhdr")


def is_averages(path: Path) -> bool:
    return path.is_dir() and len(headers(path)) > 1


def _coded(path: Path, layout: Layout, paradigm: str) -> list[tuple[int, Path]]:
    found = []
    for code in layout.groups(paradigm):
        name = re.escape(layout.code_name(code, paradigm))
        ending = re.compile(
            rf"(?i)(^|[-_ ]){name}$".replace(r"column\ ", "col(umn)?[_ ]?").replace(r"row\ ", "row[_ ]?")
        )
        found += [(code, file) for file in headers(path) if ending.search(file.stem)]
    return found


def read_averages(path: Path, layout: Layout, wish: str, mapping: Mapping[str, str]) -> Averages:
    """A folder with one averaged response for each cue code. `wish` is a paradigm, or "auto"."""
    options = {name: _coded(path, layout, name) for name in ("single", "matrix") if wish in (name, "auto")}
    paradigm = max(options, key=lambda name: len(options[name]))
    files = dict(options[paradigm])
    if len(files) < 2 or len(files) < len(options[paradigm]):
        raise SourceError(
            f"{path} is not one set of averaged responses for this board and paradigm. It needs one file for "
            f"each stimulus, named as in …-{layout.items[0]}.vhdr, or …-row_1.vhdr and …-col_1.vhdr."
        )
    epochs, warnings, names = {}, [], list[str]()
    for code, file in files.items():
        recording = open_recording(file, mapping)
        names = names or recording.names
        picks = (
            range(len(names)) if names == recording.names else montage.pick(recording.names, names, str(file))
        )
        cue_s = 0.1 if recording.zero_sample is None else recording.zero_sample / recording.rate_hz
        frames = to_frames(
            recording.read(picks, 0, round((cue_s + 2) * recording.rate_hz)), recording.rate_hz
        )
        if (epoch := cut_epoch(frames, round(cue_s * FRAME_HZ))) is None or recording.duration_s > 20:
            raise SourceError(f"{file} is no averaged response from −100 to 1000 ms. Export that span.")
        epochs[code] = epoch
        warnings += recording.warnings
    if missing := [layout.code_name(code, paradigm) for code in layout.groups(paradigm) if code not in files]:
        warnings.append(f"{path} has no response to {', '.join(missing)}, which therefore cannot be chosen.")
    return Averages(path, layout, paradigm, names, epochs, warnings)


def decode(averages: Averages, model: Model) -> tuple[list[Event], Vote]:
    """The `votes` event, and the `selection` if there is one."""
    picks: Sequence[int] = montage.pick(averages.names, model.needed_channels, str(averages.path))
    epochs = np.array([epoch[picks] for epoch in averages.epochs.values()])
    if model.network:
        usable = np.ptp(epochs, axis=(0, 2)) > 0.01
        strengths = shown = np.array([model.averaged_log_odds(epoch, usable) for epoch in epochs])
        answered, least, lead = strengths > 0, LEAST_LOG_ODDS, np.log(ODDS_LEAD)
    else:
        shown = answer_sizes_uv(epochs)
        answered = shown > max(LEAST_ANSWER_UV, shown.max() / 2)
        strengths, least, lead = np.log(shown + 1e-3), np.log(LEAST_ANSWER_UV), np.log(SIZE_LEAD)
    vote = Vote()
    for code, hit in zip(averages.epochs, answered.tolist(), strict=True):
        vote.add(code, hit)
    layout, paradigm = averages.layout, averages.paradigm
    decision = decide_averaged(
        dict(zip(averages.epochs, strengths, strict=True)), layout.groups(paradigm), least, lead
    )
    finite = {
        code: float(value) for code, value in zip(averages.epochs, shown, strict=True) if np.isfinite(value)
    }
    events: list[Event] = [votes_event(0.0, vote, layout, paradigm, bool(decision), finite)]
    return events + ([selection_event(0.0, decision, layout, paradigm)] if decision else []), vote
