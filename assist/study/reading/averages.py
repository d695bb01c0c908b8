"""A folder of averaged responses, one file for each stimulus."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.reader import open_recording
from acquisition.files.recording import Recording
from assist.engine.rounds import vote_events
from assist.events import Event
from models.blinks.learning.person import answer_sizes_uv
from models.conditioning import FRAME_HZ, to_frames
from models.features import STUDY, Preprocessing
from models.model import Model
from models.rules.vote import MIN_ANSWER_UV, Vote, decide_averaged
from stimulus.layout import Layout

# The next three say how clearly a response must lead. Larger values give fewer selections, right or wrong.
SIZE_MARGIN = 1.3  # For the blink scorer, the largest response must be this many times its rival.
ODDS_MARGIN = 2.0  # For a classifier, the leader's odds must be this many times its rival's.
MIN_LOG_ODDS = -2.0  # Averaging blurs an answer, so the leader may lie somewhat below even odds.
USUAL_CUE_S = 0.1  # A file that does not mark its cue is taken to start 100 ms before it, as an epoch does.
SPARE_S = 1  # So much is read beyond the epoch, for the filters.
LONGEST_AVERAGE_S = 20  # A longer file is taken for a continuous recording.
FLAT_UV = 0.01  # A channel whose whole range is no larger than this holds no signal.


@dataclass(frozen=True)
class Averages:
    """The averaged response to each cue of one choice."""

    path: Path
    layout: Layout
    paradigm: str
    names: list[str]  # of the channels
    epochs: dict[int, np.ndarray]  # (channels, frames) in µV, by the cue's code
    warnings: list[str]


def headers(path: Path) -> list[Path]:
    """The BrainVision headers in a folder, without hidden files."""
    return sorted(file for file in path.glob("[!.]*") if file.suffix.lower() == ".vhdr")


def is_averages(path: Path) -> bool:
    """Whether this is a folder of several recordings, which is how averages come."""
    return path.is_dir() and len(headers(path)) > 1


def _files_with_codes(path: Path, layout: Layout, paradigm: str) -> list[tuple[int, Path]]:
    """(code, file) for each file whose name ends in a cue's name, such as "food", "row_1" or "col1"."""
    found = []
    for code in layout.groups(paradigm):
        name = re.escape(layout.code_name(code, paradigm))
        name = name.replace(r"column\ ", "col(umn)?[_ ]?").replace(r"row\ ", "row[_ ]?")
        ending = re.compile(rf"(?i)(^|[-_ ]){name}$")
        found += [(code, file) for file in headers(path) if ending.search(file.stem)]
    return found


def _epoch_of(
    recording: Recording, picks: Sequence[int], file: Path, preprocessing: Preprocessing
) -> np.ndarray:
    """The (channels, frames) in µV that one file holds round its cue."""
    cue_s = USUAL_CUE_S if recording.zero_sample is None else recording.zero_sample / recording.rate_hz
    start_s, end_s = preprocessing.window_s
    samples_uv = recording.read(picks, 0, round((cue_s + end_s + SPARE_S) * recording.rate_hz))
    frames_uv = to_frames(samples_uv, recording.rate_hz, preprocessing.band_hz)
    epoch = preprocessing.cut_epoch(frames_uv, round(cue_s * FRAME_HZ))
    if epoch is None or recording.duration_s > LONGEST_AVERAGE_S:
        span = f"{1000 * start_s:g} to {1000 * end_s:g} ms".replace("-", "−")
        raise SourceError(f"{file} is no averaged response from {span}. Export that span.")
    return epoch


def read_averages(
    path: Path, layout: Layout, wish: str, mapping: Mapping[str, str], preprocessing: Preprocessing = STUDY
) -> Averages:
    """Read a folder with one averaged response for each cue.

    `wish` is a paradigm, or "auto" for the one whose cues name the most files.
    """
    paradigms = [name for name in ("single", "matrix") if wish in (name, "auto")]
    matches = {name: _files_with_codes(path, layout, name) for name in paradigms}
    paradigm = max(matches, key=lambda name: len(matches[name]))
    files = dict(matches[paradigm])
    has_two_for_one_cue = len(files) < len(matches[paradigm])
    if len(files) < 2 or has_two_for_one_cue:
        raise SourceError(
            f"{path} is not one set of averaged responses for this board and paradigm. It needs one file for "
            f"each stimulus, named as in …-{layout.items[0]}.vhdr, or …-row_1.vhdr and …-col_1.vhdr."
        )
    epochs = {}
    warnings = []
    names: list[str] = []
    for code, file in files.items():
        recording = open_recording(file, mapping)
        names = names or recording.names  # The first file sets the channels, and their order.
        if names == recording.names:
            picks = list(range(len(names)))
        else:
            picks = montage.pick(recording.names, names, str(file))
        epochs[code] = _epoch_of(recording, picks, file, preprocessing)
        warnings += recording.warnings
    missing = [layout.code_name(code, paradigm) for code in layout.groups(paradigm) if code not in files]
    if missing:
        warnings.append(f"{path} has no response to {', '.join(missing)}, which therefore cannot be chosen.")
    return Averages(path, layout, paradigm, montage.with_eye_site(names), epochs, warnings)


def decode(averages: Averages, model: Model) -> tuple[list[Event], Vote]:
    """The `votes` event with the `selection`, if there is one, and which responses count as answers.

    Each response is seen only once, so the strongest wins. Strengths are logarithms, of a classifier's odds
    or of a blink's size, so that one rule with a least strength and margin serves both.
    """
    layout = averages.layout
    paradigm = averages.paradigm
    codes = list(averages.epochs)
    picks = montage.pick(averages.names, model.needed_channels, str(averages.path))
    epochs_uv = np.array([epoch[picks] for epoch in averages.epochs.values()])
    if model.network:
        usable = np.ptp(epochs_uv, axis=(0, 2)) > FLAT_UV
        scores = np.array([model.averaged_log_odds(epoch, usable) for epoch in epochs_uv])
        answered = scores > 0
        strengths = scores
        least_strength = MIN_LOG_ODDS
        least_margin = np.log(ODDS_MARGIN)
    else:
        scores = answer_sizes_uv(epochs_uv)
        answered = scores > max(MIN_ANSWER_UV, scores.max() / 2)
        strengths = np.log(scores + 1e-3)  # This keeps the logarithm of a flat response finite.
        least_strength = np.log(MIN_ANSWER_UV)
        least_margin = np.log(SIZE_MARGIN)
    vote = Vote()
    for code, is_answer in zip(codes, answered.tolist(), strict=True):
        vote.add(code, is_answer)
    strength_by_code = dict(zip(codes, strengths, strict=True))
    decision = decide_averaged(strength_by_code, layout.groups(paradigm), least_strength, least_margin)
    finite = {code: float(score) for code, score in zip(codes, scores, strict=True) if np.isfinite(score)}
    return vote_events(0.0, vote, layout, paradigm, decision, finite), vote
