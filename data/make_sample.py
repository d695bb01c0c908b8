"""Makes the simulated sample anew: `python data/make_sample.py data/sample`.

No part of it was recorded from a person. The same seeds always give the same signal.
"""

import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition.files.brainvision.vhdr import Channel, header_text
from acquisition.markers import BOARD_NOTE, cue_text
from acquisition.montage import MONTAGE
from acquisition.simulated_amplifier import SimulatedAmplifier
from assist.profile.boards import open_boards
from assist.simulation.responder import Responder
from stimulus import schedules
from stimulus.language import Language

RATE_HZ = 250
STEP_UV = 0.1  # One count of the 16-bit samples is worth this much, as on a BrainAmp.
PACE_S = 1.5  # This is longer than an epoch, so that each answer lies in one epoch only.
REPETITIONS = 8  # Each cue comes only this often, since the files must stay under 3 MB together.
MARGIN_S = 4.0  # The filters need this long before the first cue, and the answer after the last.
NATURAL_GAP_S = (2.0, 10.0)  # These gaps make ten natural blinks a minute, as when watching a screen.
NATURAL_SHARE = 0.7  # A natural blink has this share of an answer's size and width.
CLEAR_S = 0.6  # Nobody blinks naturally this close to a deliberate blink.
SIZE_SPREAD = 0.15  # A blink differs from the next by about this share of its size.
NOTE = "Simulated by Blinkspeak. No part of it was recorded from a person."


@dataclass(frozen=True)
class Person:
    """How one simulated person answers, and what they choose in each paradigm."""

    name: str
    latency_s: float
    amplitude_uv: float
    width_s: float
    targets: dict[str, str]


CALIBRATED = (
    Person("simulated-1", 0.50, 240.0, 0.20, {"single": "food", "matrix": "window"}),
    Person("simulated-2", 0.62, 150.0, 0.17, {"single": "radio", "matrix": "lamp"}),
    Person("simulated-3", 0.72, 190.0, 0.24, {"single": "phone", "matrix": "help"}),
)
NEWCOMER = Person("simulated-4", 0.58, 200.0, 0.19, {"single": "toilet"})


def simulate(person: Person, paradigm: str, seed: int) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """One choice: microvolts (channels, samples), and each cue's (sample, code)."""
    rng = np.random.default_rng(seed)
    layout = open_boards("needs", Language()).home.layout
    groups = layout.groups(paradigm)
    target = layout.items.index(person.targets[paradigm])
    codes = schedules.shuffled(groups, REPETITIONS, rng)
    cues = [(round((MARGIN_S + PACE_S * i) * RATE_HZ), code) for i, code in enumerate(codes)]
    n_samples = cues[-1][0] + round(MARGIN_S * RATE_HZ)

    responder = Responder(rng, person.latency_s)
    answers = [responder.answer(sample / RATE_HZ) for sample, code in cues if target in groups[code]]
    answers_s = np.array([peak_s for peak_s in answers if peak_s is not None])
    amplifier = SimulatedAmplifier(RATE_HZ, seed)
    for peak_s in answers_s:
        amplifier.blink(peak_s, person.amplitude_uv * rng.lognormal(0, SIZE_SPREAD), person.width_s)
    for peak_s in np.cumsum(rng.uniform(*NATURAL_GAP_S, len(cues))):
        if np.abs(answers_s - peak_s).min() > CLEAR_S:
            size_uv = NATURAL_SHARE * person.amplitude_uv * rng.lognormal(0, SIZE_SPREAD)
            amplifier.blink(peak_s, size_uv, NATURAL_SHARE * person.width_s)
    samples_uv = amplifier.read(n_samples)
    # The electrodes' offsets would not fit into 16 bits.
    return samples_uv - np.median(samples_uv, axis=1, keepdims=True), cues


def write(header: Path, samples_uv: np.ndarray, cues: list[tuple[int, int]]) -> None:
    """The three files of a BrainVision recording, with no date in them."""
    data = header.with_suffix(".eeg")
    markers = header.with_suffix(".vmrk")
    np.rint(samples_uv.T / STEP_UV).astype("<i2").tofile(data)
    channels = [Channel(name, STEP_UV, "µV") for name in MONTAGE]
    text = header_text(data.name, RATE_HZ, channels, BinaryFormat="INT_16", MarkerFile=markers.name)
    header.write_text(f"{text}\n[Comment]\n{NOTE}\n{BOARD_NOTE}needs\n", encoding="utf-8", newline="\n")
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        f"; {NOTE}",
        f"\n[Common Infos]\nCodepage=UTF-8\nDataFile={data.name}",
        "\n[Marker Infos]\nMk1=New Segment,,1,1,0",
        *(f"Mk{i}=Stimulus,{cue_text(code)},{sample + 1},1,0" for i, (sample, code) in enumerate(cues, 2)),
    ]
    markers.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def main(folder: Path) -> None:
    """Write the calibration runs, their list, and a session of someone who is in none of them."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [("recording", "paradigm", "target", "person")]
    for person in CALIBRATED:
        for paradigm, target in person.targets.items():
            name = f"{person.name}-{paradigm}.vhdr"
            write(folder / name, *simulate(person, paradigm, seed=len(rows)))
            rows.append((name, paradigm, target, person.name))
    with (folder / "runs.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    write(folder / "session.vhdr", *simulate(NEWCOMER, "single", seed=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
