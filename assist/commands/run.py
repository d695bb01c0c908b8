"""`blinkspeak run`: a patient's session."""

from argparse import Namespace

from acquisition.lsl.config import configure
from assist.commands.options import Options
from assist.console import say
from assist.live.choosing import Choosing
from assist.live.following import Following
from assist.live.opening import open_session
from assist.live.session import Setup
from assist.recordings.folder import require_unused


def main(args: Namespace) -> None:
    options = Options(args, live=True)
    configure(args.lan)
    converse(options, options.screen_kind)


def converse(options: Options, screen_kind: str, marker_id: str = "") -> int:
    """Hold a session, and give the number of its selections."""
    args, settings, profile = options.args, options.settings, options.profile
    assert profile
    boards, model = options.boards(), options.model()
    folder = args.out or (profile.new_recording() if settings.record else None)
    if folder:
        require_unused(folder)
    setup = Setup(settings, profile.with_learning(model), profile, folder, say, marker_id)
    with open_session(setup, options.console, screen_kind, args.markers) as session:
        director: Following | Choosing
        if args.markers:
            director = Following(session, boards.home, args.selections, args.cues)
        else:
            director = Choosing(session, boards, args.selections, args.seed)
        session.run(director.script(), args.duration)
    return director.selections
