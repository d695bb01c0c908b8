"""The tables and figures of the day benchmark."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from testbed import harness
from testbed.day_jobs import Depth, SedatedCall, Tries, Unasked

# These are counted in the recordings in which nobody means anything, and shown under these headings.
COUNTED = {
    "wakes": "Wakes",
    "sounds": "Sounds",
    "words": "Words or actions",
    "calls": "Calls",
    "signal_alarms": "Signal alarms",
    "marks": "Runs of cues at rest",
    "resting_cues": "Cues at rest",
}
# The people are drawn anew this many times, for the interval of the scanning share.
RESAMPLINGS = 2000
Figures = dict[str, Any]


def unasked_figures(title: str, people: list[Unasked]) -> Figures:
    """Prints what came unasked from these people's recordings, and gives the share and the rates."""
    hours = sum(person.seconds for person in people) / 3600
    counts = sum((person.counts for person in people), Counter[str]())
    scanning_s = sum(person.scanning_s for person in people)
    share = scanning_s / 3600 / hours
    figures = {"hours": hours, "scanning_share": share}
    rows: list[list[object]] = [["", "In all", "Share, or an hour", "95% CI"]]
    rows.append(["Scanning", f"{scanning_s:.0f} s", f"{share:.2%}", _scanning_interval(people)])
    for name, heading in COUNTED.items():
        figures[f"{name}_per_hour"] = counts[name] / hours
        low, high = harness.rate_interval(counts[name], hours)
        rows.append([heading, counts[name], f"{counts[name] / hours:.2f}", f"{low:.2f}–{high:.2f}"])
    harness.show(f"{title}: {hours:.1f} hours of real EEG (people: {len(people)})", rows)
    return figures


def _scanning_interval(people: list[Unasked]) -> str:
    """By a bootstrap over people. It tells nothing of one person, or of a board that never scanned."""
    seconds = np.array([person.seconds for person in people])
    scanning_s = np.array([person.scanning_s for person in people])
    if len(people) == 1 or not scanning_s.any():
        return "–"
    drawn = np.random.default_rng(0).integers(len(people), size=(RESAMPLINGS, len(people)))
    shares = scanning_s[drawn].sum(axis=1) / seconds[drawn].sum(axis=1)
    low, high = np.quantile(shares, [harness.LOW_QUANTILE, harness.HIGH_QUANTILE])
    return f"{low:.2%}–{high:.2%}"


def _share_cell(outcomes: Sequence[bool]) -> str:
    low, high = harness.share_interval(sum(outcomes), len(outcomes))
    return f"{np.mean(outcomes):.1%} ({low:.1%}–{high:.1%})"


def _median_choice_s(people: list[Tries]) -> float | None:
    """The median over all tries, in which a failed one is the slowest. None if half of them failed."""
    median_s = float(np.median([wake.choice_s for person in people for wake in person.wakes]))
    return median_s if math.isfinite(median_s) else None


def _tries_row(name: str, people: list[Tries]) -> list[object]:
    wakes = [wake for person in people for wake in person.wakes]
    median_s = _median_choice_s(people)
    return [
        name,
        len(wakes),
        _share_cell([wake.heard for wake in wakes]),
        _share_cell([heard for person in people for heard in person.calls]),
        sum(math.isfinite(wake.choice_s) for wake in wakes),
        sum(wake.wrong for wake in wakes),
        sum(wake.called for wake in wakes),
        "–" if median_s is None else f"{median_s:.1f}",
    ]


def tries_figures(title: str, people: list[Tries]) -> Figures:
    """Prints how the grafted patients' gestures were heard, each and together, and gives the figures."""
    header = [
        "",
        "Tries",
        "Wakes heard (95% CI)",
        "Calls heard (95% CI)",
        "Right",
        "Wrong",
        "Called",
        "To a choice, s",
    ]
    rows = [_tries_row(person.person, [person]) for person in people]
    harness.show(title, [header, *rows, _tries_row("All", people)])
    wakes = [wake for person in people for wake in person.wakes]
    by_person = {person.person: np.mean([wake.heard for wake in person.wakes]) for person in people}
    return {
        "wakes_heard": np.mean([wake.heard for wake in wakes]),
        "calls_heard": np.mean([heard for person in people for heard in person.calls]),
        "wake_to_choice_s": _median_choice_s(people),
        "right_after_wake": np.mean([math.isfinite(wake.choice_s) for wake in wakes]),
        "wrong_after_wake": np.mean([wake.wrong for wake in wakes]),
        "worst_wakes_heard": min(by_person.values()),
        "wakes_heard_by_person": by_person,
    }


def sedated_call_figures(calls: dict[str, list[SedatedCall]]) -> Figures:
    """Prints the share of calls heard, by the person who lent the blinks, and gives it for each depth."""
    everything = [call for of_lender in calls.values() for call in of_lender]
    figures = {}
    rows: list[list[object]] = [["Depth", "Blinks from", "Calls", "Heard (95% CI)"]]
    for depth in Depth:
        for name, of_lender in (calls | {"all": everything}).items():
            heard = [call.heard for call in of_lender if call.depth is depth]
            if heard:
                rows.append([depth.value, name, len(heard), _share_cell(heard)])
            if heard and of_lender is everything:
                figures[f"{depth}_calls_heard"] = np.mean(heard)
    harness.show("Calls of other people's blinks, grafted at their real size into the sedated EEG", rows)
    return figures
