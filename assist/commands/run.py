"""`blinkspeak run`: a patient's session."""

from argparse import Namespace
from dataclasses import replace

from acquisition.lsl.config import configure
from assist.commands.options import Options
from assist.console import say
from assist.live.choosing import Choosing
from assist.live.following import Following
from assist.live.keeping import Keeper
from assist.live.opening import open_session
from assist.live.session import Setup
from assist.recordings.folder import require_unused

PRACTICE_PACE_S = 1.0


def main(args: Namespace) -> None:
    options = Options(args, live=True)
    configure(args.lan)
    converse(options, options.screen_kind)


def converse(options: Options, screen_kind: str, demo_id: str = "") -> None:
    """Hold a session. A demo has its own marker stream, and teaches the profile nothing."""
    args, settings, profile = options.args, options.settings, options.profile
    assert profile
    boards, model = options.boards(), options.model()
    folder = args.out or (profile.new_recording() if settings.record else None)
    if args.practice:
        folder, settings = (
            None,
            replace(settings, pace_s=args.pace_s or max(PRACTICE_PACE_S, settings.pace_s)),
        )
    if folder:
        require_unused(folder)
    setup = Setup(settings, profile.with_learning(model), profile, folder, say, demo_id, args.practice)
    with open_session(setup, options.console, screen_kind, args.markers) as session:
        director: Following | Choosing
        if args.markers:
            director = Following(session, boards.home, args.selections, args.cues)
        else:
            director = Choosing(session, boards, args.selections, args.seed)
        with Keeper(session, None if demo_id or args.practice else profile.learnt_path(model)):
            session.run(director.script(), args.duration)
