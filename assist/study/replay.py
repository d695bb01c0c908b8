"""Decodes a recording, as fast as it can be read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from acquisition.files.recording import Recording
from assist.console import say
from assist.engine.cue_fit import CELL_ONLY
from assist.engine.inputs import Round
from assist.engine.rounds import DecodingLog
from assist.events import Event, Selection, Votes
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.reading import averages
from assist.study.reading.parts import open_part
from assist.study.reading.playback import (
    Playback,
    foreign_inputs,
    layout_for,
    paradigm_of,
    with_caution,
    with_rule,
)
from models.model import Model, load_model

FROM_JOURNAL = (
    "An earlier engine made this recording, so these events come from its journal, as they were then. "
    "Add --afresh to decode it anew."
)
FORGOTTEN = (
    "The patient had a message taken out of this recording, so it no longer replays exactly, and these "
    "events come from its journal. Add --afresh to decode what is left."
)
NO_CAUTION = (
    "--caution applies only to the adaptive rule, and this is decided by the vote. Add --rule adaptive."
)


@dataclass(frozen=True)
class Decoding:
    """A recording's events, which are worked out as they are read, and what they come from."""

    warnings: list[str]
    events: Iterable[Event]
    averaged: averages.Averages | None = None
    playbacks: Sequence[Playback] = ()  # one for each part that is not read from its journal
    journalled: bool = False  # whether any part is


def decode(
    options: Options, path: Path, model: Model | None, afresh: bool = False, logged: bool = False
) -> Decoding:
    """Decode a session with all its parts, another program's file, or a folder of averages.

    What would not replay exactly is read from its journal, unless the user asks for a fresh decoding: by
    `afresh`, by a `model`, or by --rule, --caution or --channels. `logged` keeps the epochs, for plots.
    """
    given = options.given
    afresh = afresh or bool(model or given.keys() & {"rule", "caution", "channels"})
    warnings = [NO_CAUTION] if "caution" in given and _rule_of(options, path) == "vote" else []
    if averages.is_averages(path):
        model = model or options.model()
        wish = options.settings.paradigm
        averaged = averages.read_averages(
            path, layout_for(options), wish, options.mapping, model.preprocessing
        )
        shown = averaged.layout.as_shown(averaged.paradigm)
        warnings += averaged.warnings + ([] if shown is averaged.layout else [CELL_ONLY])
        averaged = replace(averaged, layout=shown)
        return Decoding(warnings, averages.decode(averaged, model)[0], averaged=averaged)
    playbacks = []
    events_by_part = []
    for part in recordings.parts(path):
        if not afresh and (why := _why_journalled(part)):
            warnings.append(why)
            events_by_part.append(recordings.read_decoded(part))
        else:
            playback = _playback(options, part, model, DecodingLog() if logged else None)
            playbacks.append(playback)
            warnings += playback.recording.warnings
            events_by_part.append(playback.events())
    is_journalled = len(playbacks) < len(events_by_part)
    return Decoding(list(dict.fromkeys(warnings)), chain(*events_by_part), None, playbacks, is_journalled)


def _why_journalled(part: Path) -> str:
    """Why decoding a part again would not repeat its session, or nothing."""
    if not recordings.is_session(part):
        return ""
    if not recordings.is_of_this_engine(part):
        return FROM_JOURNAL
    return FORGOTTEN if recordings.has_forgotten(part) else ""


def replay(options: Options, path: Path, report: Path | None, afresh: bool) -> None:
    """Print a recording's events, and write a report of them if one is asked for."""
    options.may_write(report)
    given_model = options.model() if options.model_path else None
    decoding = decode(options, path, given_model, afresh, logged=bool(report))
    options.console.warn(*decoding.warnings)
    outcomes: list[Event] = []
    for event in decoding.events:
        options.console(event)
        if isinstance(event, Selection | Votes):
            outcomes.append(event)
    if not outcomes:
        say("Nothing was selected.")
    if report:
        from assist.study.reports.replay import report_replay

        playbacks = decoding.playbacks
        if decoding.journalled:  # The plots need epochs, which a journal does not hold.
            playbacks = decode(options, path, None, afresh=True, logged=True).playbacks
            for playback in playbacks:
                playback.fill_log()
        model = given_model or options.model()
        settings = {
            **options.given,
            "rule": _rule_of(options, path),
            "cue codes": options.cue_codes or "as they are",
        }
        report_replay(
            report, path.name, outcomes, decoding.averaged, playbacks, model, decoding.journalled, settings
        )
        say(f"Wrote {report}")


def _recorded_settings(folder: Path) -> dict[str, Any]:
    stored = recordings.read_facts(folder).get("settings")
    return stored if isinstance(stored, dict) else {}


def _rule_of(options: Options, path: Path) -> object:
    recorded = _recorded_settings(path).get("rule") if recordings.is_session(path) else "vote"
    return options.given.get("rule", recorded)


def _playback(options: Options, part: Path, model: Model | None, log: DecodingLog | None) -> Playback:
    """A session is played with its own model, rule and caution, unless the user gives others."""
    recording = open_part(part, options.mapping, options.cue_codes)
    if not recordings.is_session(part):
        return foreign_playback(options, recording, log, model)
    model = model or load_model(part / recordings.MODEL).allowing(options.settings.classifier)
    inputs = recordings.read_inputs(part)
    if "rule" in options.given:
        inputs = with_rule(inputs, options.settings.rule)
    if "caution" in options.given:
        recorded = _recorded_settings(part).get("caution", Round.caution)
        inputs = with_caution(inputs, options.settings.caution - recorded)
    return Playback(recording, model, inputs, log=log)


def foreign_playback(
    options: Options, recording: Recording, log: DecodingLog | None = None, model: Model | None = None
) -> Playback:
    """Another program's file, decoded by its cues."""
    layout = layout_for(options, recording)
    given = options.given
    model = model or options.model()
    paradigm = paradigm_of(recording, layout, str(given.get("paradigm", "auto")))
    shown = layout.as_shown(paradigm)
    if shown is not layout:
        recording.warnings.append(CELL_ONLY)
    plan = Round(shown, paradigm, str(given.get("rule", "vote")))
    if plan.rule != "adaptive":
        return Playback(recording, model, foreign_inputs(recording, plan), log=log)
    plan = replace(plan, caution=options.settings.caution)
    return Playback(recording, model, foreign_inputs(recording, plan), next_round=plan, log=log)
