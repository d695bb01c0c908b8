"""The default day: what comes unasked from real EEG at rest, and whether grafted patients are still heard."""

import argparse
import multiprocessing
import os
from collections.abc import Callable
from functools import partial
from multiprocessing.pool import Pool
from pathlib import Path

from testbed import day_jobs, harness
from testbed.day_figures import Figures, sedated_call_figures, tries_figures, unasked_figures
from testbed.donors import donors, everyone
from testbed.recorded_patient import FOREHEAD

from assist.console import say
from models.model import Model
from models.rules import wake

# Each grafted patient tries each gesture this many times, unless `--tries` says otherwise.
TRIES = 10
# This data set lends its blinks to the sedated recordings, since it has forehead electrodes. So has
# `deliberate`, but many of its blinks outlast the gaps of a call, and would pile up as no eyelid's can.
LENDING_SET = "natural"
SLEEP = Path("sleep", "dreams", "excerpt3.edf")


def _people(args: argparse.Namespace, name: str, half: str = "all") -> dict[str, list[Path]]:
    """The people of a data set, and none if it is missing."""
    folder = args.recordings / name
    return harness.people(folder, half) if folder.is_dir() else {}


def _prefixed(prefix: str, figures: Figures) -> Figures:
    return {f"{prefix}_{key}": value for key, value in figures.items()}


def _key_of(tempo: str) -> str:
    return "calibrated" if tempo == "quick" else tempo.replace(" ", "_")


def everyday(pool: Pool, args: argparse.Namespace) -> Figures:
    """People who are awake and busy with something else, with no calibration."""
    jobs = [(paths, Model(), args.seed) for paths in _people(args, "everyday", args.half).values()]
    if not jobs:
        return {}
    return unasked_figures("Awake, uncalibrated", pool.starmap(day_jobs.unasked, jobs, chunksize=1))


def everyday_calibrated(pool: Pool, args: argparse.Namespace, tempo: str = "quick") -> Figures:
    """Those of them who have labelled blinks, from which a calibration is grafted."""
    people = _people(args, "everyday", args.half)
    labelled = donors(args.recordings / "everyday", args.half) if people else []
    if not labelled or not (args.recordings / "reactions.csv").exists():
        return {}
    jobs = [
        (args.recordings, donor, people[donor.name], tempo, args.seed + i) for i, donor in enumerate(labelled)
    ]
    results = pool.starmap(day_jobs.unasked_calibrated, jobs, chunksize=1)
    return _prefixed(_key_of(tempo), unasked_figures(f"Awake, calibrated as a {tempo} patient", results))


def uncalibrated(pool: Pool, args: argparse.Namespace, name: str) -> Figures:
    """All the people of one data set, such as those under general anaesthesia, with no calibration."""
    jobs = [(paths, Model(), args.seed) for paths in _people(args, name).values()]
    if not jobs:
        return {}
    results = pool.starmap(day_jobs.unasked, jobs, chunksize=1)
    return _prefixed(name, unasked_figures(f"{name.capitalize()}, uncalibrated", results))


def asleep(_: Pool, args: argparse.Namespace) -> Figures:
    """The forehead channel of one sleeper."""
    path = args.recordings / SLEEP
    if not path.exists():
        return {}
    result = day_jobs.unasked([path], Model(), args.seed, forehead_only=True)
    return _prefixed("asleep", unasked_figures("Asleep, uncalibrated", [result]))


def _tries(pool: Pool, args: argparse.Namespace, tempo: str, calibrated: bool) -> list[day_jobs.Tries]:
    root = args.recordings
    has_people = _people(args, "everyday") or _people(args, "natural")
    if not has_people or not (root / "reactions.csv").exists():
        return []
    people = everyone(root, args.half)
    jobs = [(root, donor, tempo, calibrated, args.tries, args.seed + i) for i, donor in enumerate(people)]
    return pool.starmap(day_jobs.tries, jobs, chunksize=1)


def grafted(pool: Pool, args: argparse.Namespace) -> Figures:
    """The wakes and calls of grafted patients who err, with no calibration."""
    results = _tries(pool, args, "quick", calibrated=False)
    return tries_figures("Grafted patients who err, uncalibrated", results) if results else {}


def grafted_calibrated(pool: Pool, args: argparse.Namespace, tempo: str = "quick") -> Figures:
    """The same, after a calibration with other blinks of theirs."""
    results = _tries(pool, args, tempo, calibrated=True)
    if not results:
        return {}
    return _prefixed(_key_of(tempo), tries_figures(f"Grafted {tempo} patients, calibrated", results))


def sedated_calls(pool: Pool, args: argparse.Namespace) -> Figures:
    """Calls that are grafted into the sedated recordings. Recordings and lenders are paired in turn."""
    paths = [path for paths in _people(args, "sedated").values() for path in paths]
    if not paths or not _people(args, LENDING_SET):
        return {}
    lenders = [donor for donor in donors(args.recordings / LENDING_SET) if FOREHEAD in donor.names]
    if not lenders:
        return {}
    n_jobs = max(len(paths), len(lenders))
    jobs = [(paths[i % len(paths)], lenders[i % len(lenders)], args.seed + i) for i in range(n_jobs)]
    results = pool.starmap(day_jobs.sedated_calls, jobs, chunksize=1)
    calls: dict[str, list[day_jobs.SedatedCall]] = {}
    for (_, lender, _), result in zip(jobs, results, strict=True):
        calls.setdefault(lender.name, []).extend(result)
    return sedated_call_figures(calls)


PARTS: dict[str, Callable[[Pool, argparse.Namespace], Figures]] = {
    "everyday": everyday,
    "everyday-calibrated": everyday_calibrated,
    "sedated": partial(uncalibrated, name="sedated"),
    "drowsy": partial(uncalibrated, name="drowsy"),
    "asleep": asleep,
    "grafted": grafted,
    "grafted-calibrated": grafted_calibrated,
    "sedated-calls": sedated_calls,
}
for _tempo in ("slow", "very slow", "tiring"):
    PARTS[f"everyday-{_tempo.replace(' ', '-')}"] = partial(everyday_calibrated, tempo=_tempo)
    PARTS[f"grafted-{_tempo.replace(' ', '-')}"] = partial(grafted_calibrated, tempo=_tempo)


def _ask_for_odds(waking_odds: float) -> None:
    """Have this process wake the board at other odds than the product does, to measure what they cost."""
    wake.WAKING_ODDS = waking_odds


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, metavar="PART", help="some of: %(choices)s")
    parser.add_argument(
        "--tries", type=int, default=TRIES, metavar="N", help="of each gesture, by each patient"
    )
    parser.add_argument("--processes", type=int, metavar="N", help="default: one for each core")
    parser.add_argument(
        "--waking-odds", type=float, default=wake.WAKING_ODDS, metavar="N", help="default: %(default)s"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for option in ("tries", "processes"):
        value = getattr(args, option)
        if value is not None and value < 1:
            parser.error(f"--{option} is {value}. It must be 1 or more.")
    harness.require(args.recordings)

    # There is a worker for each core, so threads within a worker would only compete.
    os.environ["OMP_NUM_THREADS"] = "1"
    figures: Figures = {}
    _ask_for_odds(args.waking_odds)
    with multiprocessing.get_context("spawn").Pool(args.processes, _ask_for_odds, [args.waking_odds]) as pool:
        for name in args.only or PARTS:
            found = PARTS[name](pool, args)
            if not found:
                say(f"The part '{name}' is left out, since {args.recordings} lacks its data.")
            figures |= found
    if not figures:
        parser.error("Nothing was measured. Give the folder of data sets; docs/benchmarks.md lists them.")
    harness.finish(figures)


if __name__ == "__main__":
    main()
