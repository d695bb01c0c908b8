"""`blinkspeak demo`: a whole live session, with a simulated patient in place of the amplifier."""

import tempfile
import uuid
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from acquisition.lsl.config import configure
from assist.commands import arguments
from assist.commands.run import converse
from assist.console import say
from assist.errors import UsageError
from assist.profile.options import Options
from assist.simulation.streaming import GESTURES, StreamingPatient
from stimulus.screens.window import has_display

PATIENCE_S = {"adaptive": 60.0, "vote": 1000.0}  # for each choice


def add(commands: arguments.Commands) -> None:
    summary = "a whole live session, with a simulated patient"
    parser = arguments.command(commands, "demo", summary, main, f"--seed {arguments.SESSION}")
    parser.add_argument(
        "--want", metavar="ITEM", nargs="+", action="extend", help="what the simulated patient asks for"
    )
    parser.set_defaults(markers=None)


def main(args: Namespace) -> None:
    # A real patient's profile must not learn from a simulated one.
    with tempfile.TemporaryDirectory(prefix="blinkspeak-demo-", ignore_cleanup_errors=True) as scratch:
        args.profile = args.profile or Path(scratch)
        _demo(args, arguments.options(args, needs_profile=True))


def _demo(args: Namespace, options: Options) -> None:
    boards = options.boards()
    known = {item.id for board in boards.boards.values() for item in board.items}
    spells = boards.spells
    known |= (
        {"yes", "no", "undo", "home"}
        if len(boards.boards) > 1 or spells or options.settings.actions
        else set()
    )
    known |= {"space", "backspace", "speak"} if spells else set()
    plain = [item.id for item in boards.home.items if item.say and not item.commands] or [
        boards.home.items[0].id
    ]
    wants = args.want or plain[3::3][:2] or plain[:2]
    for want in wants:
        if (
            want not in known
            and want not in GESTURES
            and not (spells and (len(want) == 1 or want.startswith("word:")))
        ):
            raise UsageError(f"There is no item {want}. Choose from: {', '.join(boards.home.layout.items)}.")
    screen_kind = "none" if args.headless else "window"
    if screen_kind == "window" and not has_display():
        say("There is no display, so the session is shown here in the terminal.")
        screen_kind = "terminal"
    configure()
    name = f"blinkspeak-demo-{uuid.uuid4().hex[:8]}"
    options.settings = replace(options.settings, stream=name, channels="")
    args.selections = args.selections or (
        None if wants[-1] in GESTURES else sum(want not in GESTURES for want in wants)
    )
    args.duration = args.duration or PATIENCE_S[options.settings.rule] * len(wants)
    say(f"The simulated patient wants: {', '.join(wants)}.")
    patient = StreamingPatient(name, f"source_id='{name}-markers'", wants, args.seed)
    patient.start()
    try:
        converse(args, options, boards, screen_kind, f"{name}-markers")
    finally:
        patient.stop()
