"""The report of a replay. With no known target, the chosen item stands in for it."""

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
    assert playback.log
    found = []
    for trials in playback.log.rounds():
        layout, ended = trials[0].progress.plan.layout, trials[0].progress
        run = from_trials(trials, playback.engine.names, f"Round from {trials[0].time_s:.0f} s", ended.chosen)
        if layout.groups(run.paradigm).keys() & set(run.codes):
            found.append((run, ended.vote))
    return found


def report_replay(
    path: Path,
    name: str,
    outcomes: list[Event],
    found: Averages | None,
    playback: Playback | None,
    model: Model,
    journalled: bool,
) -> None:
    """`journalled`: the outcomes are an earlier engine's, and not those of the `playback`."""
    chosen = [event for event in outcomes if isinstance(event, Selection)]
    if playback:
        rounds = _rounds(playback)
    else:
        assert found
        target = found.layout.items.index(chosen[0].item) if chosen else None
        rounds = [(from_averages(found, name, target=target), decode(found, model)[1])]
    rows = [[f"{event.time_s:.1f} s", event.item, f"{event.confidence:.3f}"] for event in chosen]
    table = [["Time", "Item", "Confidence"], *rows] if rows else []
    note = "" if rows else "Nothing was selected: no item clearly led. "
    note += "These come from the journal of an earlier engine. The plots are today's decoding." * journalled
    sections = [Section("Selections", note.strip(), table)]
    if decided := [run for run, _ in rounds if run.target is not None]:
        sections += decoding.feature_section(decided, "chosen item")
    for run, vote in rounds[: decoding.MOST_RUNS_DRAWN]:
        item = "nothing" if run.target is None else run.layout.items[run.target]
        sections.append(decoding.run_section(run, vote, run.name, f"Chosen: {item}."))
    write_report(path, f"Replay of {name}", sections)
