"""`blinkspeak calibrate`: prompted choices, a model, and a verdict in plain words."""

from argparse import Namespace
from contextlib import suppress

from assist.commands.arguments import (
    EEG_OPTIONS,
    METHOD_OPTIONS,
    SCREEN_OPTIONS,
    Commands,
    add_command,
    options_from,
    recipe_from,
)
from assist.standard_streams import never_blocking


def add(commands: Commands) -> None:
    shared = (
        "--stream --headset --publish-markers --classifier --rule --reference --seed --report --force "
        f"{METHOD_OPTIONS} {SCREEN_OPTIONS} {EEG_OPTIONS}"
    )
    add_command(
        commands, "calibrate", "teach a patient, and learn their blinks and their tempo", main, shared
    )


def main(args: Namespace) -> None:
    from assist.profile.records.recordings import require_unused
    from assist.session.calibration import record_calibration
    from assist.setup.checklist import Checklist, Step
    from assist.study.training.tasks import learn_calibration

    options = options_from(args, needs_profile=True)
    recipe = recipe_from(args, options)
    assert options.profile
    board = options.boards(at_bedside=False, original=True).home
    folder = args.out or options.profile.new_recording()
    # Whatever can be refused is refused now, before the patient has done the work.
    require_unused(folder)
    options.may_write(folder / "model", args.report)
    recipe.check()
    screen = "none" if args.headless else "window"
    picks = recipe.preprocessing.picks
    checklist = Checklist(options.profile)
    with never_blocking(), options.profile.held():
        try:
            if not record_calibration(options, board, folder, screen, args.lan, picks=picks):
                return  # One that was broken off shows nothing about the last.
            is_good = learn_calibration(options, folder, recipe)
        except Exception:
            with suppress(OSError):
                checklist.doubt(Step.CALIBRATION)
            raise
        with suppress(OSError):  # The model matters, and the checklist must not make it seem lost.
            if is_good:
                checklist.tick(Step.CALIBRATION, options.settings)
            else:
                checklist.doubt(Step.CALIBRATION)
