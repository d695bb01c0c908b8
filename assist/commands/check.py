"""`blinkspeak check`: what a source holds, and how good each electrode is."""

from argparse import Namespace

from assist.commands.arguments import EEG_OPTIONS, Commands, add_command, options_from
from assist.errors import UsageError


def add(commands: Commands) -> None:
    summary = "say what a source holds, and how good each electrode is"
    add_command(
        commands,
        "check",
        summary,
        main,
        f"recording? --stream --headset --duration --language --lan --cue-codes {EEG_OPTIONS}",
    )


def main(args: Namespace) -> None:
    if args.recording and (args.stream or args.headset):
        raise UsageError("Give a recording, or --stream or --headset, not both.")
    if args.cue_codes and not args.recording:
        raise UsageError("--cue-codes needs a recording here, since a stream's cues are not checked.")
    if args.recording:
        from assist.study.file_check import check_recording

        check_recording(options_from(args), args.recording)
    else:
        from assist.session.electrode_check import check_stream

        check_stream(options_from(args, needs_profile=True), args.duration, args.lan)
