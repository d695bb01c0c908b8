"""What the therapist and the family are shown: the calibration, and the figures of each week."""

import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from statistics import mean, median
from typing import Any

from assist.profile.profile import Profile
from assist.profile.records.day import FIGURES, Tally, read_tally
from assist.profile.records.decline import decline_over_weeks
from assist.settings import SWITCH, Settings
from assist.worker import Worker, WorkerError

MAX_WEEKS = 52
MODEL_TIMEOUT_S = 60.0  # It takes about a second, but over 20 on a computer that is very busy.

_reading_model = threading.Lock()  # Several phones that ask at once must not each start a process.


def progress_of(profile: Profile, settings: Settings, unstored: Mapping[date, Tally]) -> dict[str, Any]:
    """All that the page shows. `unstored` are a session's days, which are newer than their files."""
    days = _days(profile, unstored)
    weeks = defaultdict(list)
    for day, tally in sorted(days.items()):
        weeks[day - timedelta(days=day.weekday())].append(tally)
    is_switch = settings.headset == SWITCH
    return {
        "name": settings.name,
        "is_kept": settings.record,
        "is_switch": is_switch,
        "calibration": None if is_switch else _calibration(profile.model_path),
        "weeks": [{"monday": str(monday), **_week(tallies)} for monday, tallies in weeks.items()],
        "decline": _decline(days, settings),
    }


def decline_of(profile: Profile, settings: Settings, unstored: Mapping[date, Tally]) -> list[str]:
    """The page's `decline` alone."""
    return _decline(_days(profile, unstored), settings)


def _decline(days: Mapping[date, Tally], settings: Settings) -> list[str]:
    figures = {day: tally.figures for day, tally in days.items()}
    return [] if settings.headset == SWITCH else decline_over_weeks(figures, date.today())


def _days(profile: Profile, unstored: Mapping[date, Tally]) -> dict[date, Tally]:
    """The days with a selection, of the last year in which there was use. A wrong clock's are left out."""
    paths = {}
    for path in profile.folder.glob("history/*.day.json"):
        with suppress(ValueError):
            paths[date.fromisoformat(path.name.removesuffix(".day.json"))] = path
    days: dict[date, Tally] = {}
    first = date.min
    for day in sorted({*paths, *unstored}, reverse=True):
        tally = unstored.get(day, Tally())
        if not tally.selections and day in paths and day >= first:
            with suppress(OSError):
                tally = read_tally(paths[day])
        if tally.selections > 0 and first <= day <= date.today():
            first = max(first, day - timedelta(days=day.weekday(), weeks=MAX_WEEKS - 1))
            days[day] = tally
    return days


def _week(tallies: Sequence[Tally]) -> dict[str, float | None]:
    """Medians, but for the blinks, whose median would only move in whole steps."""
    week = Tally()
    for tally in tallies:
        week.add(tally)
    lists = {"choice_s": week.choices_s, **{name: week.figures.get(name, []) for name in FIGURES}}
    return {
        "selections": week.selections,
        "undone": min(week.undone / week.selections, 1),
        **{
            name: (mean if name == "blinks" else median)(each) if each else None
            for name, each in lists.items()
        },
    }


def _calibration(path: Path) -> dict[str, Any] | None:
    """None if there is no model, and empty if it cannot be read."""
    try:
        with _reading_model:
            return _model_figures(path, path.stat().st_mtime)
    except FileNotFoundError:
        return None
    except (OSError, WorkerError):
        return {}


@lru_cache(maxsize=1)
def _model_figures(path: Path, made_at: float) -> dict[str, Any]:
    """A model needs NumPy, which the guardian must not load, so another process reads it."""
    with closing(Worker("assist.profile.records.calibration.StoredCalibration", path)) as worker:
        worker.lower_priority()
        worker.wait(MODEL_TIMEOUT_S)
        return {
            **worker.call("figures", timeout_s=MODEL_TIMEOUT_S),
            "date": str(date.fromtimestamp(made_at)),
        }
