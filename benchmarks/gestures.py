"""Calls and wakes: how many are heard from grafted patients, and how many come unasked."""

import multiprocessing
from collections import Counter
from pathlib import Path

import harness
import numpy as np
from donors import Donor, donors
from grafting import GraftedPatient, Manner
from sitting import Sitting, boards_of, calibrate, session

from assist.engine.channels import channels_for
from assist.engine.frontend import FrontEnd
from assist.engine.inputs import Rest
from assist.settings import Settings
from assist.study.reading.playback import open_signal
from models.blinks.detector import Blink
from models.blinks.gestures import CALL_BLINKS, WAKE_BLINKS, Gestures, GestureWatch
from models.model import Model

TRIES = 100
IDLE_S = 4 * 3600
NATURAL = ("natural/*.vhdr", "natural-openbci/*.vhdr", "natural-short/*.vhdr", "natural-five-channel/*.edf")


def _since(sitting: Sitting, seen: int) -> Counter[str]:
    return Counter(getattr(event, "state", event.kind) for event in sitting.events[seen:])


def _heard(sitting: Sitting) -> Counter[str]:
    """Wakes from rest, and calls from rest and from scanning by turns. A selection here is unasked."""
    counts: Counter[str] = Counter()
    for number in range(TRIES):
        for name, blinks, outcome in (("wakes", WAKE_BLINKS, "scanning"), ("calls", CALL_BLINKS, "alarm")):
            resting = name == "wakes" or number % 2
            sitting.run(sitting.rng.uniform(3, 8))
            if resting:
                sitting.conversation.halt()
                sitting.conversation.submit(Rest(True))
                sitting.run(0.1)
            else:
                sitting.choose()
            seen = len(sitting.events)
            last_s = sitting.patient.gesture(sitting.now_s + sitting.rng.uniform(0.3, 2), blinks)
            sitting.run(last_s + 2 - sitting.now_s)
            counts[name] += _since(sitting, seen)[outcome] > 0
            counts["selections by gestures"] += _since(sitting, seen)["selection"]
            sitting.conversation.submit(Rest(False))
    seen = len(sitting.events)
    for _ in range(TRIES):
        sitting.choose()
    counts["calls in 100 choices"] = _since(sitting, seen)["alarm"]
    return counts


def _idle(sitting: Sitting) -> Counter[str]:
    """It scans until nothing has been chosen for a while, and then rests until woken."""
    seen = len(sitting.events)
    sitting.run(IDLE_S)
    found = _since(sitting, seen)
    return Counter(
        {
            "false wakes": found["scanning"],
            "false calls": found["alarm"],
            "false selections": found["selection"],
        }
    )


def person(donor: Donor) -> Counter[str]:
    rng, boards = np.random.default_rng(0), boards_of(9)
    model, _, faint = calibrate(GraftedPatient(donor, Manner(), rng), boards, Settings(), "blink")
    counts = _heard(session(GraftedPatient(donor, Manner(), rng), model, Settings(), boards))
    counts.update(_idle(session(GraftedPatient(donor, Manner(), rng), model, Settings(), boards)))
    counts["told faint"] = int(faint)
    return counts


def unasked(paths: list[Path]) -> tuple[float, int, list[tuple[Path, float]]]:
    """The minutes of these recordings, their triples, and where each call came."""
    minutes, triples, calls = 0.0, 0, []
    for path in paths:
        recording, watch = open_signal(path, {}), GestureWatch(Gestures())
        picks = channels_for(recording.names, Model(), str(path))
        minutes += recording.duration_s / 60
        for _, found in FrontEnd([recording.names[i] for i in picks], recording.rate_hz).feed(
            recording.read(picks)
        ):
            if isinstance(found, Blink):
                gesture = watch.hear(found)
                calls += [(path, found.time_s)] * (gesture == "call")
                triples += gesture == "wake" and watch.run <= WAKE_BLINKS
    return minutes, triples, calls


def plot(path: Path, calls: list[tuple[Path, float]]) -> None:
    from assist.study.reports.page import figure

    picture = figure(2.2 * len(calls), 8)
    for axis, (file, time_s) in zip(picture.subplots(len(calls), squeeze=False)[:, 0], calls, strict=True):
        recording = open_signal(file, {})
        start = max(0, round((time_s - 5) * recording.rate_hz))
        picks = [recording.names.index(name) for name in ("Fp1", "Fp2")]
        trace_uv = recording.read(picks, start, start + round(7 * recording.rate_hz))
        axis.plot(
            (start + np.arange(trace_uv.shape[1])) / recording.rate_hz, (trace_uv - trace_uv[:, :1]).T, lw=0.8
        )
        axis.axvline(time_s, color="black", lw=0.8)
        axis.set(title=f"{file.parent.name}/{file.stem}: Fp1, Fp2, and the call", xlabel="s", ylabel="µV")
    picture.savefig(path, dpi=100)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--plot", type=Path, help="where to draw the trace of any false call")
    args = parser.parse_args()
    minutes, triples, calls = unasked(
        [path for pattern in NATURAL for path in sorted(args.recordings.glob(pattern))]
    )
    print(f"In {minutes:.0f} minutes of real natural blinking: {triples} wakes, {len(calls)} calls")
    print(*(f"  {path.name} at {time_s:.1f} s\n" for path, time_s in calls))
    if calls and args.plot:
        plot(args.plot, calls)
    people = donors(args.recordings / "natural")
    with multiprocessing.get_context("spawn").Pool() as pool:
        counts = pool.map(person, people, 1)
    rows = [[donor.name, *own.values()] for donor, own in zip(people, counts, strict=True)]
    title = (
        f"Grafted patients: {TRIES} tries of each gesture, then {IDLE_S / 3600:.0f} idle hours with "
        "rest and wake"
    )
    harness.show(title, [["Person", *counts[0]], *rows])
    total, hours = sum(counts, Counter()), len(people) * IDLE_S / 3600
    figures = {f"{name}_heard": total[name] / TRIES / len(people) for name in ("wakes", "calls")}
    figures |= {
        f"false_{name}_per_hour": total[f"false {name}"] / hours for name in ("wakes", "calls", "selections")
    }
    clear = [own for own in counts if not own["told faint"]] or counts
    figures |= {
        f"{name}_heard_unless_faint": np.mean([own[name] for own in clear]) / TRIES
        for name in ("wakes", "calls")
    }
    harness.finish(figures | {"calls_in_natural_recordings": len(calls)})


if __name__ == "__main__":
    main()
