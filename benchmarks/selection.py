"""Speed, accuracy and false selections of the product's own conversation, with grafted patients."""

import multiprocessing
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import harness
import numpy as np
from grafting import GraftedPatient, Manner, donors
from sitting import PATIENCE_S, Attempt, boards_of, calibrate, session

from assist.console import say
from assist.settings import Settings
from models.model import Model

CHOICES = 12  # in a sitting
IDLE_S = 400.0  # before them, and again after


@dataclass(frozen=True)
class Condition:
    sittings: int = 18  # for all people together
    calibrated: bool = True
    idle_s: float = 0.0
    settings: Settings = field(default_factory=Settings)
    manner: Manner = field(default_factory=Manner)
    classifier: str = "blink"
    n_items: int = 9
    folder: str = "natural"


def conditions() -> dict[str, Condition]:
    usual, brief = Condition(102, idle_s=IDLE_S), Condition(idle_s=IDLE_S)
    harder = {
        "jitter 150 ms": Manner(jitter_s=0.15),
        "20% missed": Manner(missed=0.2),
        "answers at 0.3 s": Manner(latency_s=0.3),
        "answers at 1.2 s": Manner(latency_s=1.2),
        "slow blinks": Manner(slowness=2.0),
        "natural-sized blinks": Manner(sizes=(0.9, 1.0)),
    }
    return {
        "calibrated": usual,
        "uncalibrated": replace(usual, calibrated=False),
        "matrix": replace(brief, settings=Settings(paradigm="matrix")),
        "vote": Condition(6, idle_s=IDLE_S, settings=Settings(rule="vote")),
        "LDA scorer": replace(brief, classifier="lda"),
        "OpenBCI people": replace(brief, folder="natural-openbci"),
        **{f"{n} items": replace(brief, sittings=12, n_items=n) for n in (2, 64)},
        **{name: Condition(30, manner=manner) for name, manner in harder.items()},
        **{f"caution {n}": replace(brief, sittings=30, settings=Settings(caution=n)) for n in (1, 2, 4, 5)},
    }


@dataclass(frozen=True)
class Record:
    person: str
    warned: bool  # by the calibration, that it was not good enough
    attempts: list[Attempt]
    first: Attempt | None  # after the silence
    false_s: list[float]
    idle_s: float


def sit(job: tuple[Path, Condition, int, int]) -> Record:
    """A fresh calibration and a fresh engine: silence, a run of choices, and silence again."""
    root, condition, seed, number = job
    people, rng = donors(root / condition.folder), np.random.default_rng([seed, number])
    donor, boards, model, good = people[number % len(people)], boards_of(condition.n_items), Model(), True
    pupil, patient = (GraftedPatient(donor, condition.manner, rng) for _ in range(2))
    if condition.calibrated:
        if len(donor.blinks) > 5:  # the test's answers are other blinks than the calibration's
            order = [donor.blinks[i] for i in rng.permutation(len(donor.blinks))]
            pupil.repertoire, patient.repertoire = order[::2], order[1::2]
        model, good, _ = calibrate(pupil, boards, condition.settings, condition.classifier)
    sitting = session(patient, model, replace(condition.settings, rest_after_s=0), boards)
    patience_s = 10 * PATIENCE_S if condition.settings.rule == "vote" else PATIENCE_S
    false_s = sitting.idle(condition.idle_s)
    first = sitting.choose(patience_s=patience_s)
    attempts = [sitting.choose(patience_s=patience_s) for _ in range(CHOICES)]
    false_s += sitting.idle(condition.idle_s)
    return Record(
        donor.name, not good, attempts, first if condition.idle_s else None, false_s, 2 * condition.idle_s
    )


def bits(n_items: int, accuracy: float) -> float:
    """Wolpaw's information in one choice."""
    p = min(max(accuracy, 1 / n_items), 1 - 1e-9)
    return float(np.log2(n_items) + p * np.log2(p) + (1 - p) * np.log2((1 - p) / (n_items - 1)))


def figures(records: list[Record]) -> dict[str, float]:
    attempts, hours = [a for r in records for a in r.attempts], sum(r.idle_s for r in records) / 3600
    return {
        "accuracy": np.mean([attempt.right for attempt in attempts]),
        "median_s": np.median([attempt.taken_s for attempt in attempts]),
        "false_per_hour": sum(len(record.false_s) for record in records) / (hours or np.inf),
        "blinks": np.mean([attempt.blinks for attempt in attempts]),
        "choices": len(attempts),
        "idle_hours": hours,
    }


HEADER = [
    "",
    "Choices",
    "Right (95% CI)",
    "Wrong item",
    "Median s (CI)",
    "Blinks",
    "Bits/min",
    "After silence",
]
HEADER += ["Idle h", "False/h (CI)"]


def row(name: str, records: list[Record], n_items: int = 9) -> list[object]:
    found, attempts = figures(records), [a for r in records for a in r.attempts]
    count, hours = len(attempts), found["idle_hours"]
    low, high = harness.share_interval(sum(attempt.right for attempt in attempts), count)
    times_s = np.sort([attempt.taken_s for attempt in attempts])
    early_s, late_s = np.quantile(times_s, np.clip(0.5 + np.array([-0.98, 0.98]) / np.sqrt(count), 0, 1))
    cells = [
        name,
        count,
        f"{found['accuracy']:.1%} ({low:.1%}–{high:.1%})",
        sum(not attempt.right and attempt.item is not None for attempt in attempts),
        f"{found['median_s']:.1f} ({early_s:.1f}–{late_s:.1f})",
        f"{np.mean([attempt.blinks for attempt in attempts]):.1f}",
        f"{60 * bits(n_items, found['accuracy']) / times_s.mean():.0f}",
    ]
    if not hours:
        return [*cells, "", "", ""]
    firsts = [record.first for record in records if record.first]
    low, high = harness.rate_interval(sum(len(record.false_s) for record in records), hours)
    silence = f"{np.median([a.taken_s for a in firsts]):.1f} s, {sum(a.right for a in firsts)}/{len(firsts)}"
    return [*cells, silence, f"{hours:.1f}", f"{found['false_per_hour']:.2f} ({low:.2f}–{high:.2f})"]


def plot(path: Path, points: dict[int, dict[str, float]]) -> None:
    from assist.study.reports.page import BLUE, figure

    picture = figure(3.4, 6)
    axis = picture.subplots()
    medians_s, rates = ([point[key] for point in points.values()] for key in ("median_s", "false_per_hour"))
    spans = [
        harness.rate_interval(round(p["false_per_hour"] * p["idle_hours"]), p["idle_hours"])
        for p in points.values()
    ]
    axis.errorbar(medians_s, rates, np.abs(np.array(spans).T - rates), fmt="o-", color=BLUE, elinewidth=0.8)
    for caution, x, y in zip(points, medians_s, rates, strict=True):
        axis.annotate(f"caution {caution}", (x, y), (5, 7), textcoords="offset points", size=9)
    axis.margins(x=0.15)
    axis.set(xlabel="median seconds for a choice", ylabel="false selections an idle hour")
    axis.set_title("Grafted patients after calibration, with 95% intervals")
    picture.savefig(path, dpi=120)


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", help="the names of some conditions")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, help="where to draw speed against false selections")
    args = parser.parse_args()
    chosen = {
        name: condition
        for name, condition in conditions().items()
        if name in (args.only or [name]) and (args.recordings / condition.folder).is_dir()
    }
    people = donors(args.recordings / "natural")
    os.environ["OMP_NUM_THREADS"] = "1"
    results = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name, condition in chosen.items():
            say(name)
            jobs = [(args.recordings, condition, args.seed, number) for number in range(condition.sittings)]
            results[name] = pool.map(sit, jobs, 1)

    # A sitting whose calibration said that the blinks will not do is reported apart.
    kept = {name: [r for r in records if not r.warned] or records for name, records in results.items()}
    rows = [row(name, records, chosen[name].n_items) for name, records in kept.items()]
    minutes = sum(donor.minutes for donor in people)
    harness.show(f"Grafted patients, from {minutes:.0f} minutes of distinct real EEG", [HEADER, *rows])
    apart = {name: told for name, records in results.items() if (told := [r for r in records if r.warned])}
    rows = [
        row(f"{name}: {', '.join(sorted({r.person for r in told}))}", told, chosen[name].n_items)
        for name, told in apart.items()
    ]
    harness.show("Told by the calibration that it was not good enough", [HEADER, *rows])
    for name in sorted({"calibrated", "uncalibrated"} & results.keys()):
        own = {donor.name: [r for r in results[name] if r.person == donor.name] for donor in people}
        harness.show(f"Each person, {name}, all sittings", [HEADER, *(row(*pair) for pair in own.items())])
    summary = {name: figures(records) for name, records in kept.items()}
    if args.plot:
        plot(args.plot, {n: summary["calibrated" if n == 3 else f"caution {n}"] for n in range(1, 6)})
    harness.finish(summary.get("calibrated", {}) | {"conditions": summary})


if __name__ == "__main__":
    main()
