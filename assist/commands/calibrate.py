"""`blinkspeak calibrate`: prompted choices, a model, and a verdict in plain words."""

from argparse import Namespace
from dataclasses import replace

from acquisition.lsl.config import configure
from assist.commands import arguments
from assist.console import say
from assist.conversation.calibrating import Calibrating
from assist.errors import UsageError
from assist.profile.recordings import require_unused
from assist.session.bedside import open_voice
from assist.session.opening import open_session
from assist.session.session import Setup
from assist.study.training.tasks import Recipe, learn_calibration
from models.model import Model


def add(commands: arguments.Commands) -> None:
    shared = f"--stream --classifier --reference --seed --report --force {arguments.SCREEN}"
    arguments.command(commands, "calibrate", "learn a patient's blinks, in under two minutes", main, shared)


def main(args: Namespace) -> None:
    options = arguments.options(args, needs_profile=True)
    recipe = Recipe(args.classifier, args.seed, args.reference, args.report)
    profile, console, board = options.profile, options.console, options.boards().home
    assert profile
    folder = args.out or profile.new_recording()
    require_unused(folder)
    options.may_write(folder / "model", args.report)
    recipe.check()
    configure(args.lan)
    settings = replace(options.settings, record_limit_gb=0)
    with (
        open_session(
            Setup(settings, Model(), profile, folder, say), console, "none" if args.headless else "window"
        ) as session,
        open_voice(session, settings.spoken_cues and not args.headless) as voice,
    ):
        say("Calibrating for under two minutes. The patient blinks each time the named picture appears.")
        director = Calibrating(session, board, voice)
        session.run(director.script())
    if session.stopping:
        say("The calibration was stopped, so no model was made.")
        return
    if not director.finished:
        reason = session.engine.signal[1] or "no samples came"
        raise UsageError(
            f"There is no usable signal ({reason}). Mend it with `blinkspeak check`, and try again."
        )

    learn_calibration(options, folder, board.layout, recipe)
