"""Calls and wakes: how many are heard from grafted patients, and how many come unasked from real EEG."""

import multiprocessing
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.donors import Donor, everyone
from testbed.grafted_patient import QUICK_GAPS_S, GraftedPatient, Manner
from testbed.sitting import Sitting, boards_of, session

from assist.engine.frontend import FrontEnd, channels_for
from assist.engine.inputs import Rest
from assist.events import Alarm, Selection
from assist.settings import Settings
from assist.study.reading.playback import open_signal
from models.blinks.detector import Blink, LidPeak
from models.blinks.gestures.quick import BEGUN_S, CALL_S, Gestures, GestureWatch
from models.model import Model

# Each patient tries each gesture this many times.
TRIES = 20
# A call counts as heard if it rings within this time.
WITHIN_S = 10.0
# A weak call has blinks that are no larger than natural ones, and further apart than quick ones.
WEAK = Manner(sizes=(0.8, 1.0))
WEAK_GAPS_S = (0.48, 0.6)
# Between tries the patient rests for a time in this range, so that one try does not run into the next.
PAUSES_S = (15, 25)
# A call's next blinks are pasted in this long before its last one peaks, while they still lie ahead.
PASTE_AHEAD_S = 0.3
# False calls are counted as if a call took each of these times, or six blinks.
LENGTHS_S = (BEGUN_S, 3.0, 4.0, CALL_S, 7.0)
KINDS_OF_CALL = ["six blinks", *(f"{length_s:g} s" for length_s in LENGTHS_S)]


def _rest(sitting: Sitting) -> None:
    sitting.conversation.halt()
    sitting.conversation.submit(Rest(True))


def _wake(sitting: Sitting) -> bool:
    """Whether one gesture, and the answers to its marks, start a resting board."""
    _rest(sitting)
    return sitting.wake()


def _call_s(sitting: Sitting, gaps_s: tuple[float, float]) -> float:
    """The seconds to the alarm, for a patient who blinks on until it sounds. Infinite if it does not."""
    start_s = sitting.now_s + 1
    last_blink_s = start_s
    seen = len(sitting.events)

    def rung() -> bool:
        return any(isinstance(event, Alarm) for event in sitting.events[seen:])

    while not rung() and sitting.now_s < start_s + WITHIN_S:
        last_blink_s = sitting.patient.gesture(last_blink_s, 2, gaps_s)
        sitting.run(min(last_blink_s - PASTE_AHEAD_S, start_s + WITHIN_S) - sitting.now_s, rung)
    return sitting.now_s - start_s if rung() else np.inf


def _tries(donor: Donor, manner: Manner, gaps_s: tuple[float, float]) -> tuple[list[float], Counter[str]]:
    """The seconds that each call took, and counts of the `wakes` heard and of the `selections` by calls.

    There is no calibration. Every other try wakes the board first, so that calls come in both states.
    """
    patient = GraftedPatient(donor, manner, np.random.default_rng(0))
    sitting = session(patient, Model(), Settings(), boards_of(9))
    calls_s = []
    counts = Counter[str]()
    for number in range(TRIES):
        _rest(sitting)
        sitting.idle(sitting.rng.uniform(*PAUSES_S))
        if number % 2 and _wake(sitting):
            counts["wakes"] += 1
        seen = len(sitting.events)
        calls_s.append(_call_s(sitting, gaps_s))
        sitting.run(3)
        counts["selections"] += sum(isinstance(event, Selection) for event in sitting.events[seen:])
    return calls_s, counts


def person(donor: Donor) -> dict[str, float]:
    """The share of each gesture that is heard, a call's median time, and the selections that calls made."""
    calls_s, counts = _tries(donor, Manner(), QUICK_GAPS_S)
    weak_calls_s, weak_counts = _tries(donor, WEAK, WEAK_GAPS_S)
    counts += weak_counts
    return {
        "calls": np.isfinite(calls_s).mean(),
        "weak calls": np.isfinite(weak_calls_s).mean(),
        "call s": np.median(calls_s),
        "wakes": counts["wakes"] / TRIES,
        "selections": counts["selections"],
    }


def _lid_movements(path: Path) -> Iterator[Blink | LidPeak]:
    recording = open_signal(path, {})
    picks = channels_for(recording.names, Model(), str(path))
    front_end = FrontEnd([recording.names[i] for i in picks], recording.rate_hz)
    for chunk in recording.chunks(picks):
        yield from (found for _, found in front_end.feed(chunk) if isinstance(found, Blink | LidPeak))


def unasked(path: Path) -> Counter[str]:
    """A recording's `hours`, and how often it would have called, for each of `KINDS_OF_CALL`."""
    counts = Counter({"hours": open_signal(path, {}).duration_s / 3600})
    watch = GestureWatch(Gestures())
    brief_watch = GestureWatch(Gestures())
    brief_watch.brief = True
    # This is how long the present run of quick blinking has lasted, so that it passes each length once.
    reached_s = 0.0
    for found in _lid_movements(path):
        if isinstance(found, Blink):
            watch.hear(found)
            gesture = brief_watch.hear(found)
        else:
            watch.lid_peak(found)
            gesture = brief_watch.lid_peak(found)
        if gesture == "call":
            counts["six blinks"] += 1
        counts.update(f"{length_s:g} s" for length_s in LENGTHS_S if reached_s < length_s <= watch.kept_up_s)
        reached_s = max(reached_s, watch.kept_up_s) if watch.kept_up_s else 0.0
    return counts


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    args = parser.parse_args()
    people = everyone(args.recordings, args.half)
    everyday = args.recordings / "everyday"
    idle = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        if everyday.is_dir():
            for half in harness.HALVES:
                idle[half] = sum(pool.map(unasked, harness.recordings_of(everyday, half)), Counter[str]())
        results = pool.map(person, people, chunksize=1)

    rows = [["People", "Hours", *KINDS_OF_CALL]]
    for half, counts in idle.items():
        rows.append([half, f"{counts['hours']:.1f}", *(counts[kind] for kind in KINDS_OF_CALL)])
    harness.show("Calls in real EEG where nobody meant one, by the call's length", rows)
    rows = [["Person", *results[0]]]
    for donor, result in zip(people, results, strict=True):
        rows.append([donor.name, *(f"{value:.2f}" for value in result.values())])
    harness.show(f"Grafted patients: the share of {TRIES} tries that is heard", rows)

    figures = {
        "calls_heard": np.mean([result["calls"] for result in results]),
        "weak_calls_heard": np.mean([result["weak calls"] for result in results]),
        "wakes_heard": np.mean([result["wakes"] for result in results]),
        "worst_calls_heard": min(result["calls"] for result in results),
        "selections_by_calls": sum(result["selections"] for result in results),
    }
    if idle:
        figures["false_calls_per_hour"] = idle["all"][f"{CALL_S:g} s"] / idle["all"]["hours"]
    harness.finish(figures)


if __name__ == "__main__":
    main()
