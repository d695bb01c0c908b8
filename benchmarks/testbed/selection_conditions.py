"""The conditions of the selection benchmark, and the options that pick among them."""

import argparse
from dataclasses import dataclass, field, replace
from pathlib import Path

from assist.settings import Settings
from testbed import harness
from testbed.grafted_patient import MANNERS, SLOW, Manner
from testbed.switch_scanning import Pattern

# A sitting idles for this long after its choices, so that nine sittings make two idle hours.
IDLE_S = 800.0
# These conditions are also shown person by person.
MAIN = ("calibrated", "uncalibrated", "slow")
SLOW_PATIENTS = ("slow", "very slow", "tiring")
PEERS = {"linear scanning": Pattern.LINEAR, "row-column scanning": Pattern.ROW_COLUMN}
# Each of our conditions here is set beside the peer's with the same patient.
OURS = (
    "calibrated",
    "uncalibrated",
    *SLOW_PATIENTS,
    "matrix",
    "lda",
    "lda matrix",
    "lda slow",
    "dense",
    "dense matrix",
    "dense slow",
)
CAUTIONS = range(1, 6)


@dataclass(frozen=True)
class Condition:
    """One row of the table: who chooses, with what, and for how long."""

    sittings: int = 1  # for each person
    calibrated: bool = True
    idle_s: float = 0.0  # after the choices of each sitting
    settings: Settings = field(default_factory=Settings)
    manner: Manner = field(default_factory=Manner)
    classifier: str = "blink"
    n_items: int = 9
    peer: Pattern | None = None  # switch scanning, in place of the product's conversation


def conditions() -> dict[str, Condition]:
    """Every condition, by the name that `--only` takes."""
    usual = Condition(sittings=5, idle_s=IDLE_S)
    brief = Condition(sittings=1, idle_s=IDLE_S)
    single = Condition(sittings=3, idle_s=IDLE_S)
    matrix = replace(single, settings=Settings(paradigm="matrix"))
    harder = {
        "answers at 0.3 s": Manner(latency_s=0.3),
        "answers at 1.2 s": Manner(latency_s=1.2),
        "slow blinks": Manner(slowness=2.0),
        "enlarged blinks": Manner(sizes=(1.1, 1.5)),
    }
    return {
        "calibrated": usual,
        "uncalibrated": replace(usual, calibrated=False),
        **{name: replace(single, manner=MANNERS[name]) for name in SLOW_PATIENTS},
        **{f"{name} slow": replace(single, classifier=name, manner=SLOW) for name in ("lda", "dense")},
        "slow, uncalibrated": replace(brief, calibrated=False, manner=SLOW),
        "very slow, uncalibrated": replace(brief, calibrated=False, manner=MANNERS["very slow"]),
        "matrix": matrix,
        "lda": replace(single, classifier="lda"),
        "lda matrix": replace(matrix, classifier="lda"),
        "dense": replace(single, classifier="dense"),
        "dense matrix": replace(matrix, classifier="dense"),
        **{name: replace(single, peer=pattern) for name, pattern in PEERS.items()},
        **{
            f"{name}, {patient}": replace(brief, peer=pattern, manner=MANNERS[patient])
            for patient in SLOW_PATIENTS
            for name, pattern in PEERS.items()
        },
        "vote, uncalibrated": Condition(calibrated=False, settings=Settings(rule="vote")),
        **{f"{n} items": Condition(n_items=n) for n in (2, 64)},
        **{name: Condition(manner=manner) for name, manner in harder.items()},
        "blinks follow cues": replace(brief, manner=Manner(following=0.1)),
        **{f"caution {n}": replace(brief, settings=Settings(caution=n)) for n in (1, 2, 4, 5)},
    }


def name_of_caution(caution: int) -> str:
    """The condition that measures this caution. The default caution has none of its own."""
    return "calibrated" if caution == Settings().caution else f"caution {caution}"


def arguments(
    argv: list[str] | None = None, description: str | None = None
) -> tuple[argparse.Namespace, dict[str, Condition]]:
    """The options, and the conditions that they ask for. Bad ones end the run with status 2."""
    known = conditions()
    parser = harness.parser(description)
    parser.add_argument("--only", nargs="+", choices=known, metavar="NAME", help="some of: %(choices)s")
    parser.add_argument("--sittings", type=int, metavar="N", help="for each person, in every condition")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, help="where to draw speed against false selections")
    harness.add_half(parser)
    args = parser.parse_args(argv)
    if args.sittings is not None and args.sittings < 1:
        parser.error(f"--sittings is {args.sittings}. It must be 1 or more.")
    names = args.only or known
    missing = [name for name in map(name_of_caution, CAUTIONS) if name not in names]
    if args.plot and missing:
        parser.error(f"--plot needs more conditions. Add these to --only: {', '.join(map(repr, missing))}.")
    chosen = {
        name: replace(condition, sittings=args.sittings or condition.sittings)
        for name, condition in known.items()
        if name in names
    }
    return args, chosen
