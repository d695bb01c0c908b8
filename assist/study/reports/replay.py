"""The report of a replay. With no known target, the chosen item stands in for it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from assist.events import Event, Selection
from assist.study.reading.averages import Averages, decode
from assist.study.reading.playback import Playback
from assist.study.reports import decoding
from assist.study.reports.page import Section, write_report
from assist.study.training.runs import Run, from_averages, from_trials
from models.model import Model
from models.rules.vote import Vote


def _rounds(playback: Playback) -> list[tuple[Run, Vote]]:
    """Each round that had a cue of its board, with its vote. Its target is the item that was chosen."""
    assert playback.log
    folder = playback.recording.path.parent.name
    of_part = f" of {folder}" if folder.startswith("part-") else ""
    found = []
    for trials in playback.log.rounds():
        progress = trials[0].round
        name = f"Round from {trials[0].time_s:.0f} s{of_part}"
        run = from_trials(trials, playback.engine.names, name, progress.chosen)
        run = replace(
            run, layout=run.layout.as_shown(run.paradigm), preprocessing=playback.model.preprocessing
        )
        if run.layout.groups(run.paradigm).keys() & set(run.codes):
            found.append((run, progress.vote))
    return found


def report_replay(
    path: Path,
    name: str,
    outcomes: list[Event],
    averaged: Averages | None,
    playbacks: Sequence[Playback],
    model: Model,
    journalled: bool,
    settings: Mapping[str, object],
) -> None:
    """Write the report of the recording `name`, from its `playbacks`, which are over, or its averages.

    With `journalled`, the `outcomes` are a journal's, and not those of the `playbacks`.
    """
    chosen = [event for event in outcomes if isinstance(event, Selection)]
    if playbacks:
        rounds = [each for playback in playbacks for each in _rounds(playback)]
    else:
        assert averaged
        target = averaged.layout.items.index(chosen[0].item) if chosen else None
        _, vote = decode(averaged, model)
        rounds = [(replace(from_averages(averaged, name, target), preprocessing=model.preprocessing), vote)]
    rows = [[f"{event.time_s:.1f} s", event.item, f"{event.confidence:.3f}"] for event in chosen]
    table = [["Time", "Item", "Confidence"], *rows] if rows else []
    notes = []
    if not rows:
        notes.append("Nothing was selected: no item clearly led.")
    if journalled:
        notes.append("These come from the journal, as they were then. The plots are today's decoding.")
    sections = [Section("Selections", " ".join(notes), table)]
    decided = [run for run, _ in rounds if run.target is not None]
    if decided:
        sections += decoding.feature_section(decided, "chosen item")
    for run, vote in rounds[: decoding.MAX_RUNS_DRAWN]:
        item = "nothing" if run.target is None else run.layout.items[run.target]
        sections.append(decoding.run_section(run, vote, run.name, f"Chosen: {item}."))
    used = playbacks[0].model if playbacks else model
    method = {"scorer": used.classifier, "epochs": used.preprocessing}
    write_report(path, f"Replay of {name}", sections, {**method, **settings})
