"""Speed, accuracy and false selections of the product's own conversation, with grafted patients who err."""

import multiprocessing
import os
from collections import Counter
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.donors import everyone
from testbed.selection_conditions import CAUTIONS, MAIN, arguments, name_of_caution
from testbed.selection_figures import against_peers, figures, words_afterwards
from testbed.selection_sittings import Record, sit

from assist.console import say
from assist.study.training.statistics import bits_per_choice

HEADER = [
    "",
    "Choices",
    "Right (95% CI)",
    "Wrong",
    "Median s",
    "Blinks",
    "A right choice, s",
    "Bits/min",
    "First s",
    "After silence s",
    "Idle h",
    "False/h (CI)",
    "In the minute after, per 100 (CI)",
]


def row(name: str, records: list[Record], n_items: int = 9) -> list[object]:
    """The cells under `HEADER`, for these sittings together."""
    found = figures(records)
    attempts = [attempt for record in records for attempt in record.attempts]
    count = len(attempts)
    hours = found["idle_hours"]
    mean_s = np.mean([attempt.taken_s for attempt in attempts])
    low, high = harness.share_interval(sum(attempt.right for attempt in attempts), count)
    cells = [
        name,
        count,
        f"{found['accuracy']:.1%} ({low:.1%}–{high:.1%})",
        sum(not attempt.right and attempt.item is not None for attempt in attempts),
        f"{found['median_s']:.1f}",
        f"{found['blinks']:.1f}",
        f"{found['right_choice_s']:.1f}" if found["right_choice_s"] else "never",
        f"{60 * bits_per_choice(n_items, found['accuracy']) / mean_s:.0f}",
        f"{found['first_s']:.1f}",
    ]
    if not hours:
        return [*cells, "", "", "", ""]
    low, high = harness.rate_interval(sum(len(record.false_s) for record in records), hours)
    later_s = np.median([record.later.taken_s for record in records if record.later])
    cells += [f"{later_s:.1f}", f"{hours:.1f}", f"{found['false_per_hour']:.2f} ({low:.2f}–{high:.2f})"]
    n_words, n_conversations = words_afterwards(records)
    low, high = harness.rate_interval(n_words, n_conversations / 100)
    return [*cells, f"{found['words_after_100_conversations']:.1f} ({low:.1f}–{high:.1f})"]


def by_person(name: str, records: list[Record]) -> dict[str, float]:
    """Prints each person's row, and gives the figures of the worst tenth of them, and of the slowest."""
    people = sorted({record.person for record in records})
    sittings = {person: [record for record in records if record.person == person] for person in people}
    harness.show(f"Each person, {name}", [HEADER, *(row(person, sittings[person]) for person in people)])
    each = [figures(sittings[person]) for person in people]
    return {
        "worst_tenth_accuracy": np.quantile([found["accuracy"] for found in each], 0.1),
        "worst_tenth_median_s": np.quantile([found["median_s"] for found in each], 0.9),
        "worst_tenth_blinks": np.quantile([found["blinks"] for found in each], 0.9),
        "slowest_median_s": max(found["median_s"] for found in each),
    }


def show_setups(results: dict[str, list[Record]]) -> None:
    """Prints what practice chose for the peer, if it was run."""
    rows = []
    for name, records in results.items():
        setups = [record.setup for record in records if record.setup]
        if setups:
            counts = sorted(Counter(setup.pace_s for setup in setups).items())
            paces = ", ".join(f"{pace_s:g} s: {count}" for pace_s, count in counts)
            rows.append([name, paces, sum(setup.least_uv > 0 for setup in setups)])
    if rows:
        harness.show(
            "The peer's sittings, as set up in practice", [["", "At each pace", "With a threshold"], *rows]
        )


def plot(path: Path, points: dict[int, dict[str, float]]) -> None:
    """Draws the median time against false selections, from the figures of each caution."""
    from assist.study.reports.page import BLUE, figure

    picture = figure(3.4, 6)
    axis = picture.subplots()
    medians_s = [point["median_s"] for point in points.values()]
    rates = [point["false_per_hour"] for point in points.values()]
    intervals = []
    for point in points.values():
        n_false = round(point["false_per_hour"] * point["idle_hours"])
        intervals.append(harness.rate_interval(n_false, point["idle_hours"]))
    below_and_above = np.abs(np.array(intervals).T - rates)
    axis.errorbar(medians_s, rates, below_and_above, fmt="o-", color=BLUE, elinewidth=0.8)
    for caution, x, y in zip(points, medians_s, rates, strict=True):
        axis.annotate(f"caution {caution}", (x, y), (5, 7), textcoords="offset points", size=9)
    axis.margins(x=0.22)
    axis.set(xlabel="median seconds for a choice", ylabel="false selections an idle hour")
    axis.set_title("Grafted patients who err, after calibration, with 95% intervals")
    picture.savefig(path, dpi=120)


def main() -> None:
    args, chosen = arguments(description=__doc__)
    people = everyone(args.recordings, args.half)
    # There is a worker for each core, so threads within a worker would only compete.
    os.environ["OMP_NUM_THREADS"] = "1"
    results = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name, condition in chosen.items():
            say(name)
            numbers = range(condition.sittings * len(people))
            jobs = [(args.recordings, args.half, condition, args.seed, number) for number in numbers]
            results[name] = pool.map(sit, jobs, chunksize=1)

    rows = [row(name, records, chosen[name].n_items) for name, records in results.items()]
    minutes = sum(donor.minutes for donor in people)
    harness.show(f"{len(people)} grafted patients, from {minutes:.0f} minutes of real EEG", [HEADER, *rows])
    warnings = {name: sum(record.warned for record in records) for name, records in results.items()}
    warned = {name: count for name, count in warnings.items() if count}
    print(f"Sittings whose calibration was called not good enough, and are counted all the same: {warned}\n")
    summary = {name: figures(records) for name, records in results.items()}
    for name in sorted(results.keys() & MAIN):
        summary[name] |= by_person(name, results[name])
    show_setups(results)
    compared = against_peers(summary)
    if args.plot:
        plot(args.plot, {n: summary[name_of_caution(n)] for n in CAUTIONS})
    harness.finish(summary.get("calibrated", {}) | {"conditions": summary, "ratios": compared})


if __name__ == "__main__":
    main()
