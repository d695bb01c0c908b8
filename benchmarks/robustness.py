"""What the product does when something besides the eyes moves the signal, or the signal itself changes."""

import multiprocessing
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.changed_sitting import CHANGES, ChangeOutcome, undergo
from testbed.donors import everyone
from testbed.troubled_sitting import CHOICES, IDLE_S, TroubleOutcome, endure
from testbed.troubles import LEADS_OFF, TROUBLES

ALL_TROUBLES = TROUBLES | LEADS_OFF
HEADER = [
    "Trouble",
    "Words",
    "False calls",
    "Signal changes",
    "Rung",
    "Others chose",
    "Call heard",
    "Neither",
]
CHANGE_HEADER = ["Change", "Call heard", "Unheard, and not rung", "Rung", "Others chose", "Wrong"]


def sit(root: Path, half: str, trouble: str, person: int) -> TroubleOutcome:
    """One sitting, in a worker. It is given names and numbers, which are cheap to send there."""
    return endure(everyone(root, half)[person], ALL_TROUBLES[trouble], seed=person)


def row(trouble: str, outcomes: list[TroubleOutcome]) -> list[object]:
    """The cells under `HEADER`, for all the patients who had this trouble."""
    rings_s = [outcome.rung_s for outcome in outcomes if outcome.rung_s is not None]
    right = sum(outcome.right_choices for outcome in outcomes)
    tried = CHOICES * (len(outcomes) - len(rings_s))
    return [
        trouble,
        sum(outcome.words for outcome in outcomes),
        sum(outcome.false_calls for outcome in outcomes),
        round(np.median([outcome.signal_changes for outcome in outcomes])),
        f"{len(rings_s)}, by {max(rings_s):.0f} s" if rings_s else 0,
        f"{right}/{tried}",
        sum(outcome.call_heard for outcome in outcomes),
        sum(outcome.mute for outcome in outcomes),
    ]


def sit_through(root: Path, half: str, change: str, classifier: str, person: int) -> ChangeOutcome:
    """As `sit`, for a change."""
    donor = everyone(root, half)[person]
    return undergo(donor, CHANGES[change], None if classifier == "none" else classifier, seed=person)


def change_row(change: str, outcomes: list[ChangeOutcome]) -> list[object]:
    """The cells under `CHANGE_HEADER`. Choices count only where the signal alarm has not rung."""
    calls_s = [outcome.call_s for outcome in outcomes if outcome.call_s is not None]
    unrung = [outcome for outcome in outcomes if not outcome.choices_rung]
    return [
        change,
        f"{len(calls_s)}, by {max(calls_s, default=0):.0f} s",
        sum(outcome.mute for outcome in outcomes),
        len(outcomes) - len(unrung),
        f"{sum(outcome.right_choices for outcome in unrung)}/{CHOICES * len(unrung)}",
        sum(outcome.wrong_choices for outcome in outcomes),
    ]


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    parser.add_argument("--every", type=int, default=1, help="take one person in so many")
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="WORD", help="the troubles with one of these in their name"
    )
    parser.add_argument("--processes", type=int, metavar="N", help="default: one for each core")
    parser.add_argument(
        "--classifier",
        choices=("blink", "lda", "dense", "none"),
        default="blink",
        help="of the calibration before each change",
    )
    args = parser.parse_args()
    for option in ("every", "processes"):
        value = getattr(args, option)
        if value is not None and value < 1:
            parser.error(f"--{option} is {value}. It must be 1 or more.")
    names = [*ALL_TROUBLES, *CHANGES]
    for word in args.only:
        if not any(word in name for name in names):
            parser.error(f"No trouble has '{word}' in its name. They are: {'; '.join(names)}.")
    chosen = [name for name in names if any(word in name for word in args.only)]
    people = range(0, len(everyone(args.recordings, args.half)), args.every)
    rows = []
    outcomes = []
    change_rows = []
    changed = []
    with multiprocessing.get_context("spawn").Pool(args.processes) as pool:
        for trouble in filter(ALL_TROUBLES.get, chosen):
            jobs = [(args.recordings, args.half, trouble, person) for person in people]
            of_trouble = pool.starmap(sit, jobs, chunksize=1)
            rows.append(row(trouble, of_trouble))
            outcomes += of_trouble
        for change in filter(CHANGES.get, chosen):
            tasks = [(args.recordings, args.half, change, args.classifier, person) for person in people]
            of_change = pool.starmap(sit_through, tasks, chunksize=1)
            change_rows.append(change_row(change, of_change))
            changed += of_change
    title = f"Simulated troubles on {len(people)} grafted patients, {IDLE_S:.0f} idle s each"
    harness.show(title, [HEADER, *rows])
    harness.show(f"Simulated changes to {len(people)} grafted patients", [CHANGE_HEADER, *change_rows])
    harness.finish(
        {
            "words": sum(outcome.words for outcome in outcomes),
            "false calls": sum(outcome.false_calls for outcome in outcomes),
            "mute": sum(outcome.mute for outcome in (*outcomes, *changed)),
        }
    )


if __name__ == "__main__":
    main()
