"""`blinkspeak demo`: a whole live session, with a simulated patient in place of the amplifier."""

import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from assist.commands.arguments import SESSION_OPTIONS, Commands, add_command, options_from, request_from
from assist.errors import UsageError
from assist.messages import Request
from assist.standard_streams import never_blocking

if TYPE_CHECKING:
    from assist.profile.options import Options


def add(commands: Commands) -> None:
    parser = add_command(
        commands,
        "demo",
        "a whole live session, with a simulated patient, who is first calibrated if a classifier is named",
        main,
        f"--seed {SESSION_OPTIONS} --profile --json",
    )
    parser.add_argument(
        "--want", metavar="ITEM", nargs="+", action="extend", help="what the simulated patient asks for"
    )
    parser.add_argument(
        "--tempo",
        type=lambda text: text.replace("-", " ").replace("_", " "),
        choices=("quick", "slow", "very slow"),
        default="quick",
        metavar="quick|slow|very-slow",
        help="how quickly the simulated patient blinks (default: quick)",
    )


def main(args: Namespace) -> None:
    from assist.guardian.guardian import guard
    from assist.simulation.demo import demonstration, screen_for, wants_of
    from assist.simulation.streaming_patient import WAKE

    if args.classifier and args.model and ":" not in args.classifier:
        raise UsageError("--classifier makes a model, and --model names one. Give only one of them.")
    # A real patient's profile must not learn from a simulated one.
    with tempfile.TemporaryDirectory(prefix="blinkspeak-demo-", ignore_cleanup_errors=True) as scratch:
        args.profile = args.profile or Path(scratch)
        options = options_from(args)
        assert options.profile
        wants = wants_of(args.want or [], options.boards(quietly=True), options.settings)
        request = request_from(args, options.profile)
        request = replace(request, seed=args.seed, screen=screen_for(request))
        # The screen never rests on a slow patient who has not shown that they can wake it.
        if args.tempo != "quick" and WAKE in wants and not args.model:
            args.classifier = args.classifier or "blink"
        if args.classifier and not args.model:
            model = _calibrated(args, options, request, Path(scratch, "calibration"))
            if not model:
                return
            request = replace(request, model=model)
        with demonstration(request, wants, options.settings, args.tempo) as session:
            guard(session, args.json)


def _calibrated(args: Namespace, options: "Options", request: Request, folder: Path) -> Path | None:
    """Calibrate the simulated patient into `folder`. Gives the model's path, unless that was stopped."""
    from assist.profile.options import Options
    from assist.profile.records.recordings import require_unused
    from assist.session.calibration import record_calibration
    from assist.simulation.demo import streaming_patient
    from assist.study.training.tasks import Recipe, learn_calibration

    recipe = Recipe(args.classifier, args.seed, "simulated", None)
    recipe.check()
    if request.out:
        require_unused(request.out)
    board = options.boards(quietly=True, original=True).home
    # With the session's own seed, the model would be tried on the very signal that it was fitted to.
    with never_blocking(), streaming_patient([], args.seed + 1, args.tempo) as (source, marker_id):
        listening = Options(options.profile, {**options.given, **source}, options.console)
        if not record_calibration(listening, board, folder, request.screen, False, marker_id):
            return None
    learn_calibration(options, folder, recipe, install=False)
    return folder / "model"
