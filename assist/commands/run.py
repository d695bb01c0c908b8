"""`blinkspeak run`: a patient's session."""

from argparse import Namespace
from collections import Counter
from contextlib import closing
from dataclasses import replace

from acquisition.lsl.config import configure
from assist.commands import arguments
from assist.console import say
from assist.conversation.choosing import Choosing
from assist.conversation.dialogue import Dialogue
from assist.conversation.following import Following
from assist.conversation.speller import Speller
from assist.profile import models
from assist.profile.habits import load_habits
from assist.profile.options import Options
from assist.profile.recordings import require_unused
from assist.session.bedside import open_bedside
from assist.session.keeping import Keeper
from assist.session.opening import open_session
from assist.session.session import Setup
from stimulus.boards.board import BoardSet

PRACTICE_PACE_S = 1.0


def add(commands: arguments.Commands) -> None:
    parser = arguments.command(commands, "run", "a patient's session", main, f"--stream {arguments.SESSION}")
    parser.add_argument(
        "--markers", metavar="NAME", help="follow the cues of another program's marker stream"
    )
    parser.add_argument(
        "--cues", metavar="N", type=arguments.COUNT, help="with --markers, vote after every N cues"
    )
    parser.set_defaults(seed=None)


def main(args: Namespace) -> None:
    args.rule = args.rule or ("vote" if args.markers else None)
    options = arguments.options(args, needs_profile=True)
    configure(args.lan)
    converse(args, options, options.boards(), "none" if args.headless else "window")


def converse(
    args: Namespace, options: Options, boards: BoardSet, screen_kind: str, demo_id: str = ""
) -> None:
    """Hold a session. A demo has its own marker stream, and teaches the profile nothing."""
    settings, profile = options.settings, options.profile
    assert profile
    model, habits = options.model(), load_habits(profile.habits_path)
    folder = args.out or (profile.new_recording() if settings.record else None)
    if args.practice:
        folder, settings = (
            None,
            replace(settings, pace_s=args.pace_s or max(PRACTICE_PACE_S, settings.pace_s)),
        )
    if args.pace_s:
        habits.slowness = 1.0
    if folder:
        require_unused(folder)
    own = Counter({word.lower(): 3 for entry in settings.words for word in entry.split()}) | Counter(
        habits.words
    )
    dialogue = Dialogue(boards, settings, options.language, Speller(options.language, own))
    if boards.spells:
        dialogue.speller.board("")  # its word list takes a moment to load
    setup = Setup(
        settings, models.with_learning(profile, model), profile, folder, say, demo_id, args.practice
    )
    with (
        open_session(setup, options.console, screen_kind, args.markers) as session,
        open_bedside(session, audible=not args.headless) as bedside,
        closing(
            Keeper(session, None if demo_id or args.practice else models.learnt_path(profile, model))
        ) as keeper,
    ):
        if args.markers:
            script = Following(bedside, boards.home, args.cues).script(args.selections)
        else:
            script = Choosing(bedside, dialogue, habits, keeper.keep, args.seed).script(args.selections)
        session.run(script, args.duration)
