"""`blinkspeak label`: open the labelling page, or export its labels."""

from argparse import Namespace
from pathlib import Path

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, number, options_from

SEGMENT_SECONDS = number(float, least=0.3, most=600)


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "label",
        "label a recording in a browser",
        main,
        f"recording --channel --port --headless --force {EEG_OPTIONS}",
    )
    parser.add_argument(
        "--segment", metavar="S", type=SEGMENT_SECONDS, help="the length of a segment (default: 1)"
    )
    parser.add_argument("--adaptive", action="store_true", help="cut where the signal changes")
    parser.add_argument("--classes", metavar="NAME", nargs="+", help="default: normal blink movement")
    parser.add_argument(
        "--export",
        metavar="FILE",
        type=Path,
        nargs="+",
        default=[],
        help="write .csv, .arff or -annot.fif, and end",
    )
    parser.add_argument("--out", metavar="FILE.json", type=Path, help="the labels (default: in the profile)")


def main(args: Namespace) -> None:
    from assist.study.labelling.tasks import SegmentOptions, label

    segment_options = SegmentOptions(0.0 if args.adaptive else args.segment, args.channel, args.classes or [])
    options = options_from(args, needs_profile=not args.out)
    label(options, args.recording, segment_options, args.out, args.export, not args.headless, args.port)
