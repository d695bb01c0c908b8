"""How soon the carer is told of fading or slowing blinks, and how often wrongly, for grafted patients."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.donors import Donor, everyone
from testbed.grafted_patient import MANNERS, Manner
from testbed.selection_conditions import Condition
from testbed.selection_sittings import prepare
from testbed.sitting import boards_of, session

from assist.events import Selection
from assist.profile.records.decline import LIMITS, SEASON_DAYS, DeclineWatch, decline_over_weeks

# How many choices each patient tries. `fading` is quick, and only shrinks, as much and as soon as `tiring`.
CHOICES = {"quick": 40, "slow": 40, "very slow": 20, "tiring": 20, "fading": 20}
FIGURES = [limit.figure for limit in LIMITS.values()]
# Nobody was recorded over weeks, so a day is made of a steady patient's choices, and these are assumptions.
DAILY_SPREADS = (0.15, 0.07)  # of the logarithms of a whole day's size and latency
WEEKLY_CHANGES = {"steady": (1, 1), "fading by 5% a week": (0.95, 1), "slowing by 5% a week": (1, 1.05)}

Choices = list[tuple[int, dict[str, float]]]  # the number of each try that selected, and its figures


def sit(root: Path, donor: Donor, name: str, rng: np.random.Generator) -> Choices:
    condition = Condition(manner=MANNERS.get(name, Manner()))
    patient, model, _ = prepare(root, donor, condition, rng)
    sitting = session(patient, model, replace(condition.settings, rest_after_s=0), boards_of(9))
    choices = []
    for number in range(1, CHOICES[name] + 1):
        if name == "fading":
            size = np.interp(number, (1, 12), (1, 0.6))
            patient.manner = replace(patient.manner, sizes=(0.9 * size, 1.1 * size))
        seen = len(sitting.events)
        sitting.choose()
        for event in sitting.events[seen:]:
            if isinstance(event, Selection):
                choices.append((number, {key: value for key in FIGURES if (value := getattr(event, key))}))
    return choices


def first_notice(choices: Choices) -> int | None:
    """The try after which the carer is first told."""
    watch = DeclineWatch()
    for number, figures in choices:
        watch.follow(figures, number)
        if watch.notices(number):
            return number
    return None


def first_week(choices: Choices, changes: tuple[float, float], rng: np.random.Generator) -> int | None:
    """The week in which the carer is first told, with ten choices a day."""
    days = {}
    for age in range(SEASON_DAYS):
        day = date.min + timedelta(days=age)
        gains = np.power(changes, age / 7) * rng.lognormal(0, DAILY_SPREADS)
        drawn = [choices[i][1] for i in rng.integers(len(choices), size=10)]
        days[day] = {
            key: [gain * each[key] for each in drawn if key in each]
            for key, gain in zip(FIGURES, gains, strict=True)
        }
        if decline_over_weeks(days, day):
            return age // 7 + 1
    return None


def summary(firsts: list[int | None]) -> dict[str, float | None]:
    told = [first for first in firsts if first]
    return {"patients": len(firsts), "told": len(told), "median": float(np.median(told)) if told else None}


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    args = parser.parse_args()
    people = everyone(args.recordings, args.half)
    rng = np.random.default_rng(0)
    sittings = {name: [sit(args.recordings, donor, name, rng) for donor in people] for name in CHOICES}
    hours = {name: summary([first_notice(each) for each in found]) for name, found in sittings.items()}
    steady = [choices for choices in sittings["quick"] + sittings["slow"] if choices]
    weeks = {
        name: summary([first_week(choices, changes, rng) for choices in steady])
        for name, changes in WEEKLY_CHANGES.items()
    }
    for title, unit, figures in (("In one sitting", "choice", hours), ("Over twelve weeks", "week", weeks)):
        rows = [[name, *map(str, found.values())] for name, found in figures.items()]
        harness.show(title, [["", "Patients", "Told", f"Median {unit}"], *rows])
    harness.finish({"sitting": hours, "weeks": weeks})


if __name__ == "__main__":
    main()
