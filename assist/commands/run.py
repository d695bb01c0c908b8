"""`blinkspeak run`: a patient's session."""

from argparse import Namespace
from dataclasses import replace

from assist.commands.arguments import COUNT, EEG_OPTIONS, SESSION_OPTIONS, Commands, add_command, request_from
from assist.errors import UsageError
from assist.profile.profile import Profile
from assist.settings import SWITCH


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        "a patient's session",
        main,
        f"--stream --headset --publish-markers --cue-codes {SESSION_OPTIONS} {EEG_OPTIONS}",
    )
    parser.add_argument(
        "--switch",
        dest="headset",
        action="store_const",
        const=SWITCH,
        help="a key, click or switch stands in for the blink",
    )
    parser.add_argument(
        "--unattended", action="store_true", help="if it cannot start, ring the carer and try again"
    )
    parser.add_argument(
        "--ask-consent", action="store_true", help="only ask the patient whether phones may show their drafts"
    )
    parser.add_argument(
        "--markers", metavar="NAME", help="follow the cues of another program's marker stream"
    )
    parser.add_argument("--cues", metavar="N", type=COUNT, help="with --markers, vote after every N cues")


def main(args: Namespace) -> None:
    from assist.guardian.guardian import guard

    if args.markers and not args.rule:
        args.rule = "vote"
    if args.cue_codes and not args.markers:
        raise UsageError("--cue-codes lists another program's markers. Name their stream with --markers.")
    if args.ask_consent and args.markers:
        raise UsageError("--ask-consent needs the patient's own window. Leave out --markers.")
    request = request_from(args, Profile(args.profile))
    request = replace(request, markers=args.markers, cues=args.cues, cue_codes=args.cue_codes or "")
    if args.ask_consent:
        request = replace(request, practice=True, asks_consent=True)
    guard(replace(request, unattended=args.unattended), args.json)
