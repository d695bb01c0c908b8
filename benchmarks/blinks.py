"""The blink detector on real recordings, beside MNE's find_eog_events."""

from collections.abc import Callable, Sequence
from pathlib import Path

import harness
import mne
import numpy as np

from acquisition.files.reader import open_recording
from acquisition.files.recording import Recording
from assist.engine.channels import channels_for
from assist.engine.frontend import FrontEnd
from models.blinks.detector import Blink
from models.model import Model

LABELLED = ("deliberate", "natural-openbci", "natural")
DOUBLE_S = 0.7


def found_in(samples_uv: np.ndarray, names: Sequence[str], rate_hz: float) -> list[float]:
    return [
        found.time_s for _, found in FrontEnd(names, rate_hz).feed(samples_uv) if isinstance(found, Blink)
    ]


def ours(recording: Recording, only: str = "") -> list[float]:
    picks = [recording.names.index(only)] if only else channels_for(recording.names, Model(), "")
    return found_in(recording.read(picks), [recording.names[i] for i in picks], recording.rate_hz)


def mnes(recording: Recording) -> list[float]:
    raw = mne.io.read_raw(recording.path, preload=True, verbose="error")
    events = mne.preprocessing.find_eog_events(raw, ch_name=["Fp1", "Fp2"], verbose="error")
    return list(events[:, 0] / recording.rate_hz)


def tally(path: Path, times_s: Sequence[float]) -> np.ndarray:
    """Found, false and missed. A detection within 0.1 s of a labelled blink matches it, once."""
    spans = harness.read_labels(path)
    unmatched = [span for span in spans if span[2] in ("deliberate", "natural")]
    excused = [span for span in spans if span not in unmatched]
    found = false = 0
    for time_s in times_s:
        if near := [span for span in unmatched if span[0] - 0.1 <= time_s <= span[1] + 0.1]:
            unmatched.remove(near[0])
            found += 1
        else:
            false += not any(start_s <= time_s <= end_s for start_s, end_s, _ in excused)
    return np.array([found, false, len(unmatched)])


def f1(folder: Path, detect: Callable[[Recording], list[float]]) -> float:
    found, false, missed = sum(tally(path, detect(open_recording(path))) for path in folder.glob("*.vhdr"))
    return round(2 * found / (2 * found + false + missed), 3)


def groups(times_s: Sequence[float]) -> str:
    """The size of each group of quick blinks, in order."""
    return "".join(
        str(len(run)) for run in np.split(times_s, np.flatnonzero(np.diff(times_s) > DOUBLE_S) + 1)
    )


def answered(folder: Path) -> tuple[int, int]:
    hits = []
    for recording in map(open_recording, sorted(folder.glob("*.vhdr"))):
        times_s = np.array(ours(recording))
        hits += [
            (np.abs(times_s - sample / recording.rate_hz - 0.8) < 0.7).any() for sample, _ in recording.cues
        ]
    return int(np.sum(hits)), len(hits)


def artefacts(folder: Path) -> dict[str, float]:
    """Detections for each one-second clip, once the detector has met that person's blinks."""
    counts: dict[str, np.ndarray] = {}
    for path in sorted(folder.glob("*/*_2.txt")):
        known_uv, clips_uv = np.loadtxt(path.with_name("blink_1.txt")), np.loadtxt(path)
        times_s = np.array(found_in(np.concatenate([known_uv, clips_uv])[None], ["Fp1"], 1000))
        count = np.array([np.sum(times_s > len(known_uv) / 1000), len(clips_uv) / 1000])
        counts[path.stem[:-2]] = counts.get(path.stem[:-2], 0) + count
    return {name: round(found / clips, 2) for name, (found, clips) in counts.items()}


def main() -> None:
    root = harness.require(harness.parser(__doc__).parse_args().recordings)
    detectors = {"Blinkspeak": ours, "Fp1 alone": lambda recording: ours(recording, "Fp1"), "MNE": mnes}
    scores = {name: [f1(root / name, detect) for detect in detectors.values()] for name in LABELLED}
    harness.show("F1 on real, labelled blinks", [["Set", *detectors], *([k, *v] for k, v in scores.items())])
    runs = {path.stem: groups(ours(open_recording(path))) for path in sorted(root.glob("doubles/*.vhdr"))}
    harness.show("Six singles, then six doubles (real)", [["Run", "Blinks in each group"], *runs.items()])
    whole = sum(run.count("2") >= 6 and run[: run.rindex("2")].count("1") >= 6 for run in runs.values())
    rates = artefacts(root / "artefacts")
    harness.show("Detections for each clip (real, one channel)", [list(rates), list(rates.values())])
    hits, cues = answered(root / "cued")
    print(f"Cues answered within 1.5 s (real): {hits} of {cues}")
    harness.finish(
        {name: row[0] for name, row in scores.items()} | {"doubles": [whole, len(runs)], "cued": hits}
    )


if __name__ == "__main__":
    main()
