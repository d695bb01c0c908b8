"""`blinkspeak replay`: decode a recording, as fast as it can be read."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from assist.commands.options import Options
from assist.console import say
from assist.engine.inputs import Round
from assist.engine.rounds import Log
from assist.events import Event, Warned
from assist.profile import recordings
from assist.study.reading import averages
from assist.study.reading.playback import Playback, foreign_inputs, open_signal, paradigm_of, with_rule
from models.model import load_model


def main(args: Namespace) -> None:
    options = Options(args)
    options.may_write(args.report)
    log, found, playback = Log() if args.report else None, None, None
    if averages.is_averages(args.recording):
        layout = options.boards().home.layout
        found = averages.read_averages(args.recording, layout, options.settings.paradigm, options.mapping)
        events: Iterator[Event] = iter(
            [*map(Warned, found.warnings), *averages.decode(found, options.model())[0]]
        )
    else:
        playback = _session(options, log) if recordings.is_session(args.recording) else _foreign(options, log)
        options.console.warn(*playback.recording.warnings)
        events = playback.events()
    outcomes = []
    for event in events:
        options.console(event)
        if event.kind in ("selection", "votes"):
            outcomes.append(event)
    if not outcomes:
        say("Nothing was selected.")
    if args.report:
        from assist.study.reports.replay import report_replay

        report_replay(args.report, args.recording.name, outcomes, found, playback, options.model())
        say(f"Wrote {args.report}")


def _session(options: Options, log: Log | None) -> Playback:
    args = options.args
    recording = open_signal(args.recording, options.mapping if args.channels else {})
    model = options.model() if args.model else load_model(args.recording / recordings.MODEL)
    inputs = recordings.read_inputs(args.recording)
    return Playback(recording, model, with_rule(inputs, args.rule) if args.rule else inputs, log=log)


def _foreign(options: Options, log: Log | None) -> Playback:
    args, layout = options.args, options.boards().home.layout
    model, recording = options.model(), open_signal(args.recording, options.mapping)
    plan = Round(layout, paradigm_of(recording, layout, args.paradigm or "auto"), args.rule or "vote")
    again = replace(plan, caution=options.settings.caution) if plan.rule == "adaptive" else None
    return Playback(recording, model, foreign_inputs(recording, again or plan), again, log)
