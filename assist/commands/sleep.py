"""`blinkspeak sleep`: stage a night, train a stager, or compare the methods."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import COUNT, EEG_OPTIONS, Commands, add_command, options_from


def add(commands: Commands) -> None:
    tasks = commands.add_parser("sleep", help="stage a night's sleep").add_subparsers(
        dest="task", required=True
    )
    stage = add_command(
        tasks,
        "stage",
        "score a night in 30 s epochs",
        _stage,
        f"recording --channel --report --force {EEG_OPTIONS}",
    )
    stage.add_argument("--model", type=Path, help="from sleep train (default: YASA's pretrained stager)")
    stage.add_argument("--csv", metavar="FILE", type=Path, help="write the stages as CSV")
    stage.add_argument("--edf", metavar="FILE", type=Path, help="write the stages as EDF+ annotations")
    train = add_command(
        tasks, "train", "fit a stager to scored nights", _train, f"--channel --seed --force {EEG_OPTIONS}"
    )
    train.add_argument(
        "--method", help="context-yasa (default), context, svm, network, knn-DISTANCE or kmeans-DISTANCE"
    )
    train.add_argument("--out", metavar="MODEL", type=Path, required=True, help="the model file to write")
    compare = add_command(
        tasks, "compare", "compare the methods", _compare, f"--channel --seed --report --force {EEG_OPTIONS}"
    )
    compare.add_argument(
        "--methods", metavar="METHOD", nargs="+", help="only these (default: all, with yasa and always-N2)"
    )
    compare.add_argument(
        "--repeats", metavar="N", type=COUNT, default=20, help="of the split within each person"
    )
    for parser in (train, compare):
        parser.add_argument(
            "scored", type=Path, nargs="+", help="a CSV list of recording,hypnogram[,person], or such pairs"
        )
        parser.add_argument(
            "--codes", choices=("aasm", "rk", "dreams"), default="", help="how a hypnogram's numbers count"
        )


def _stage(args: Namespace) -> None:
    from assist.study.sleep.tasks import stage

    stage(options_from(args), args.recording, args.channel or [], args.report, args.csv, args.edf)


def _train(args: Namespace) -> None:
    from assist.study.sleep.tasks import NightSources, train

    nights = NightSources(args.scored, args.channel or [], args.codes)
    train(options_from(args), nights, args.method, args.seed, args.out)


def _compare(args: Namespace) -> None:
    from assist.study.sleep.tasks import NightSources, compare_methods

    nights = NightSources(args.scored, args.channel or [], args.codes)
    compare_methods(options_from(args), nights, args.methods, args.repeats, args.seed, args.report)
