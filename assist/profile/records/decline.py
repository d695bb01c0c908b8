"""Tells whether the patient's blinks are fading or slowing, over hours and over weeks.

The limits were chosen on grafted patients; benchmarks/decline.py measures them.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

# Over hours, the last few choices are compared with the earliest.
KEPT_S = 12 * 3600  # Choices count for so long, since gel dries over a whole day.
STALE_S = 3600.0  # After so long without a choice the patient may have rested, so nothing is claimed.
MAX_EARLIEST = 10  # choices
HYSTERESIS_POWER = 0.5  # A notice ends only once half of its change is gone, so that it does not flicker.

# Over weeks, the last week's days are compared with the earliest of a season, so that a creep adds up.
RECENT_DAYS = 7
SEASON_DAYS = 84
MAX_EARLIEST_DAYS = 14
MIN_DAYS = 4  # on each side, since the electrodes sit a little differently each day
MIN_CHOICES = 5  # of a day that counts


class Limit(NamedTuple):
    """How far one figure of the selections may move. A change is the later median over the earlier."""

    figure: str
    choices: int  # The median of so many is taken, and as many must have come before them.
    over_hours: float
    over_weeks: float


# One choice's size rests on a few blinks, while its latency is already smoothed over many.
LIMITS = {"fading": Limit("amplitude_uv", 5, 0.7, 0.75), "slowing": Limit("latency_s", 3, 1.35, 1.2)}


def _is_past(change: float, limit: float) -> bool:
    return change < limit if limit < 1 else change > limit


class DeclineWatch:
    """Follows the choices of one session."""

    def __init__(self) -> None:
        self._choices: dict[str, deque[tuple[float, float]]] = {name: deque() for name in LIMITS}
        self._until_s: dict[str, float] = {}  # when each notice that is up goes stale

    def follow(self, figures: Mapping[str, float], now_s: float) -> None:
        """Take the figures that were measured of a selection, by their names in its event."""
        for name, limit in LIMITS.items():
            if limit.figure not in figures:
                continue
            choices = self._choices[name]
            choices.append((now_s, figures[limit.figure]))
            while choices[0][0] < now_s - KEPT_S:
                choices.popleft()
            values = [value for _, value in choices]
            earliest = values[: min(max(len(values) // 3, limit.choices), MAX_EARLIEST)]
            bound = limit.over_hours ** (HYSTERESIS_POWER if now_s < self._until_s.pop(name, 0) else 1)
            change = median(values[-limit.choices :]) / median(earliest)
            if len(values) >= 2 * limit.choices and _is_past(change, bound):
                self._until_s[name] = now_s + STALE_S

    def notices(self, now_s: float) -> list[str]:
        """Which of "fading" and "slowing" hold."""
        return [name for name in LIMITS if now_s < self._until_s.get(name, 0)]


def decline_over_weeks(days: Mapping[date, Mapping[str, Sequence[float]]], today: date) -> list[str]:
    """Which of "fading" and "slowing" hold, given the figures of each day's selections."""
    found = []
    for name, limit in LIMITS.items():
        by_age = {
            (today - day).days: median(figures[limit.figure])
            for day, figures in sorted(days.items())
            if len(figures.get(limit.figure, ())) >= MIN_CHOICES
        }
        recent = [value for age, value in by_age.items() if 0 <= age < RECENT_DAYS]
        earlier = [value for age, value in by_age.items() if RECENT_DAYS <= age < SEASON_DAYS]
        if min(len(recent), len(earlier)) < MIN_DAYS:
            continue
        if _is_past(median(recent) / median(earlier[:MAX_EARLIEST_DAYS]), limit.over_weeks):
            found.append(name)
    return found
