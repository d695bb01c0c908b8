"""Decodes a recording, as fast as it can be read."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from acquisition.files.recording import Recording
from assist.console import say
from assist.engine.inputs import Round
from assist.engine.rounds import Log
from assist.events import Event, Selection, Votes, Warned
from assist.profile import recordings
from assist.profile.options import Options
from assist.study.reading import averages
from assist.study.reading.playback import Playback, foreign_inputs, open_signal, paradigm_of, with_rule
from models.model import load_model

FROM_JOURNAL = (
    "An earlier engine made this recording, so these events come from its journal, as they were then. "
    "Add --afresh to decode it anew."
)


def replay(options: Options, path: Path, report: Path | None, afresh: bool) -> None:
    """Another model, rule or channels mean a fresh decoding, as `afresh` does."""
    options.may_write(report)
    log, found, playback = Log() if report else None, None, None
    afresh = afresh or bool(options.model_path or options.given.keys() & {"rule", "channels"})
    journalled = recordings.is_session(path) and not afresh and not recordings.is_of_this_engine(path)
    events: Iterable[Event]
    if averages.is_averages(path):
        layout = options.boards().home.layout
        found = averages.read_averages(path, layout, options.settings.paradigm, options.mapping)
        events = [*map(Warned, found.warnings), *averages.decode(found, options.model())[0]]
    elif journalled:
        options.console.warn(FROM_JOURNAL)
        events = recordings.read_decoded(path)
    else:
        playback = _playback(options, path, log)
        options.console.warn(*playback.recording.warnings)
        events = playback.events()
    outcomes: list[Event] = []
    for event in events:
        options.console(event)
        if isinstance(event, Selection | Votes):
            outcomes.append(event)
    if not outcomes:
        say("Nothing was selected.")
    if report:
        from assist.study.reports.replay import report_replay

        if journalled:  # the plots need the epochs
            playback = _playback(options, path, log)
            deque(playback.events(), maxlen=0)
        report_replay(report, path.name, outcomes, found, playback, options.model(), journalled)
        say(f"Wrote {report}")


def signal_of(options: Options, path: Path) -> Recording:
    """A session's channels were named as it ran, so only --channels names them again."""
    named = recordings.is_session(path) and "channels" not in options.given
    return open_signal(path, {} if named else options.mapping)


def _playback(options: Options, path: Path, log: Log | None) -> Playback:
    recording = signal_of(options, path)
    if not recordings.is_session(path):
        return foreign_playback(options, recording, log)
    model = options.model() if options.model_path else load_model(path / recordings.MODEL)
    inputs = recordings.read_inputs(path)
    if "rule" in options.given:
        inputs = with_rule(inputs, options.settings.rule)
    return Playback(recording, model, inputs, log=log)


def foreign_playback(options: Options, recording: Recording, log: Log | None = None) -> Playback:
    """Another program's file, decoded by its cues."""
    layout, given, model = options.boards().home.layout, options.given, options.model()
    paradigm = paradigm_of(recording, layout, str(given.get("paradigm", "auto")))
    plan = Round(layout, paradigm, str(given.get("rule", "vote")))
    again = replace(plan, caution=options.settings.caution) if plan.rule == "adaptive" else None
    return Playback(recording, model, foreign_inputs(recording, again or plan), again, log)
