"""The figures of the selection benchmark's sittings, and their ratios to the peer's."""

import math

import numpy as np

from testbed import harness
from testbed.selection_conditions import OURS, conditions
from testbed.selection_sittings import Record
from testbed.sitting import right_choice_s

# These figures are set beside the peer's, under these headings.
COMPARED = {
    "accuracy": "Right",
    "median_s": "Median s",
    "blinks": "Blinks",
    "right_choice_s": "A right choice, s",
    "false_per_hour": "False/h",
}
# So much of each idle stretch counts as the time just after a conversation.
AFTERWARDS_S = 60.0
Figures = dict[str, float | None]  # A figure that was not measured is None.


def words_afterwards(records: list[Record]) -> tuple[int, int]:
    """The unasked words in the minute after a conversation, and how many such minutes there were."""
    followed = [record for record in records if record.idle_s >= AFTERWARDS_S]
    n_words = sum(at_s <= AFTERWARDS_S for record in followed for at_s in record.false_s)
    return n_words, len(followed)


def figures(records: list[Record]) -> Figures:
    """The figures of these sittings together. With no idle time, those of false selections are None."""
    attempts = [attempt for record in records for attempt in record.attempts]
    hours = sum(record.idle_s for record in records) / 3600
    n_words, n_conversations = words_afterwards(records)
    undone_s = right_choice_s(attempts)
    return {
        "accuracy": np.mean([attempt.right for attempt in attempts]),
        "median_s": np.median([attempt.taken_s for attempt in attempts]),
        "false_per_hour": sum(len(record.false_s) for record in records) / hours if hours else None,
        "words_after_100_conversations": 100 * n_words / n_conversations if n_conversations else None,
        "blinks": np.mean([attempt.blinks for attempt in attempts]),
        "right_choice_s": undone_s if math.isfinite(undone_s) else None,
        "first_s": np.median([record.attempts[0].taken_s for record in records]),
        "choices": len(attempts),
        "idle_hours": hours,
    }


def ratios(ours: Figures, peer: Figures) -> Figures:
    """Each compared figure of ours over the peer's. None where one is missing, or the peer's is zero."""
    found: Figures = dict.fromkeys(COMPARED)
    for key in COMPARED:
        if ours[key] is not None and peer[key]:
            found[key] = ours[key] / peer[key]
    return found


def against_peers(summary: dict[str, Figures]) -> dict[str, dict[str, Figures]]:
    """Prints the ratios of the conditions that were run, and gives them by our name and then the peer's."""
    found: dict[str, dict[str, Figures]] = {}
    rows = []
    known = conditions()
    peers_run = [name for name in summary if known[name].peer]
    ours_run = [name for name in summary if name in OURS]
    for peer in peers_run:
        for ours in (name for name in ours_run if known[name].manner == known[peer].manner):
            pair = ratios(summary[ours], summary[peer])
            found.setdefault(ours, {})[peer] = pair
            rows.append([ours, peer, *("–" if ratio is None else f"{ratio:.3g}" for ratio in pair.values())])
    if rows:
        title = "Ours over the peer's. Above 1 is in our favour for Right, and against us for the rest"
        harness.show(title, [["Ours", "Peer", *COMPARED.values()], *rows])
    return found
