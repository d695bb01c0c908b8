"""`blinkspeak calibrate`: prompted choices, a model, and a verdict in plain words."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace

from acquisition.lsl.config import configure
from assist.commands.options import Options
from assist.commands.train import report_training
from assist.console import say
from assist.conversation.calibrating import Calibrating
from assist.errors import SessionError, UsageError
from assist.events import Calibrated
from assist.profile import models
from assist.profile.atomic import write_atomically
from assist.profile.recordings import require_unused
from assist.session.bedside import open_voice
from assist.session.opening import open_session
from assist.session.session import Setup
from assist.study.training.runs import RunReader
from assist.study.training.trainer import Trainer
from assist.study.training.verdict import gesture_verdict, verdict
from models.classifiers.fitting import require_keras
from models.errors import ModelError
from models.model import Model


def main(args: Namespace) -> None:
    options = Options(args, live=True)
    profile, console, board = options.profile, options.console, options.boards().home
    assert profile
    folder = args.out or profile.new_recording()
    require_unused(folder)
    options.may_write(folder / "model", args.report)
    if args.classifier == "dense":
        require_keras()
    configure(args.lan)
    settings = replace(options.settings, record_limit_gb=0)
    with (
        open_session(Setup(settings, Model(), profile, folder, say), console, options.screen_kind) as session,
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

    runs = list(RunReader(board.layout, {}, console.warn).read([folder]))
    if not runs:
        raise SessionError("The calibration was not recorded, so no model was made. Free some disk space.")
    trainer = Trainer(args.classifier, args.seed, say)
    outcomes = trainer.validate(runs)
    model = replace(trainer.fit(runs), reference=args.reference)
    with suppress(ModelError):  # what labelling has taught outlasts a new calibration
        taught = models.installed(profile).lookalikes
        if taught.artefacts:
            model = replace(model, lookalikes=taught.joined(model.lookalikes))
    write_atomically(folder / "model", model.to_bytes())
    good, words = verdict(runs, outcomes, model)
    if good:
        models.install(profile, model)
    else:
        console.warn(words)
    kept = "The next run uses it." if good else "The profile keeps the model that it had."
    console.result(
        f"{words if good else 'Not good enough.'}\n{gesture_verdict(runs)}\nThe model is in "
        f"{folder / 'model'}. {kept}",
        [Calibrated(good=good, message=words, pace_s=model.person.pace_s)],
    )
    if args.report:
        report_training(args.report, trainer, runs, outcomes)
