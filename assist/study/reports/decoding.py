"""The sections of a replay's, an evaluation's and a training's report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from assist.study.reports.page import BLUE, GREY, ORANGE, PALE_GREY, Section, figure
from assist.study.training.runs import Run, shared_channels
from assist.study.training.scores import Outcome, Score, score_rows
from models.features import FRAME_MS
from models.rules.vote import Vote

MAX_RUNS_DRAWN = 24  # Each plot takes time to draw, and makes the file larger.


def _channels(runs: Sequence[Run]) -> list[str]:
    """The channels to draw. More than five lines in one panel could not be told apart."""
    return list(runs[0].preprocessing.picks or shared_channels(runs))[:5]


def _grid(run: Run) -> tuple[int, int]:
    """The rows and columns of panels that give each code one. Up to nine stand three abreast."""
    n_codes = len(run.layout.groups(run.paradigm))
    columns = 3 if n_codes <= 9 else 6
    return math.ceil(n_codes / columns), columns


def _draw_responses(part: Any, run: Run) -> None:
    """Fill a subfigure with a panel for each code, which shows the mean epoch of its cues."""
    groups = run.layout.groups(run.paradigm)
    channels = _channels([run])
    codes = np.array(run.codes)
    rows, columns = _grid(run)
    axes = part.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axis, (code, items) in zip(axes.flat, groups.items(), strict=False):
        wanted = run.target in items
        name = run.layout.code_name(code, run.paradigm)
        axis.set_title(name, color=ORANGE if wanted else "black", weight="bold" if wanted else "normal")
        axis.axvline(0, color=GREY, linewidth=0.6)
        if (codes == code).any():
            mean = run.epochs[codes == code][:, run.picks(channels)].mean(axis=0)
            lines = axis.plot(run.preprocessing.times_s * 1000, mean.T, linewidth=1.1)
    for axis in axes.flat[len(groups) :]:
        axis.set_visible(False)
    part.legend(lines, channels, loc="outside upper center", ncols=len(channels))
    part.supxlabel("Time after cue (ms)", size=10)
    part.supylabel("Amplitude (µV)", size=10)


def _draw_votes(axis: Any, run: Run, vote: Vote) -> None:
    """A bar for each code: how often it was answered, over a pale one for how often it was shown."""
    groups = run.layout.groups(run.paradigm)
    names = [run.layout.code_name(code, run.paradigm) for code in groups]
    colours = [ORANGE if run.target in items else BLUE for items in groups.values()]
    axis.barh(names, [vote.shown[code] for code in groups], color=PALE_GREY)
    axis.barh(names, [vote.votes[code] for code in groups], color=colours)
    axis.invert_yaxis()
    axis.xaxis.get_major_locator().set_params(integer=True)
    axis.set(title="Votes", xlabel="Cues answered")


def run_section(run: Run, vote: Vote, title: str, text: str) -> Section:
    """One run's mean response to each cue, beside its votes."""
    rows, _ = _grid(run)
    plot = figure(1.2 + 1.4 * rows)
    left, right = plot.subfigures(1, 2, squeeze=False, width_ratios=(3, 1))[0]
    _draw_responses(left, run)
    _draw_votes(right.subplots(), run, vote)
    return Section(title, f"{text} Each panel is one stimulus's averaged response.", figure=plot)


def feature_section(runs: Sequence[Run], meaning: str = "target") -> list[Section]:
    """How the features of wanted cues differ from the others', or no section if there is only one kind.

    `meaning` is what the text calls the wanted item.
    """
    channels = _channels(runs)
    wanted = np.concatenate([run.is_target for run in runs])
    if not channels or wanted.all() or not wanted.any():
        return []
    preprocessing = runs[0].preprocessing
    epochs_uv = np.concatenate([run.epochs[:, run.picks(channels)] for run in runs])
    features = preprocessing.bin_means(epochs_uv).reshape(len(wanted), len(channels), -1)
    edges_ms = (preprocessing.start_frame + preprocessing.bin_edges) * FRAME_MS
    plot = figure(2.8)
    axes = plot.subplots(1, len(channels), sharey=True, squeeze=False)[0]
    for i, (axis, name) in enumerate(zip(axes, channels, strict=True)):
        for which, label, colour in ((wanted, "target", ORANGE), (~wanted, "non-target", BLUE)):
            mean = features[which, i].mean(axis=0)
            axis.stairs(mean, edges_ms, baseline=None, color=colour, label=label, linewidth=1.5)
        axis.set(title=name, xlabel="Time after cue (ms)")
    axes[0].set_ylabel("Amplitude (µV)")
    plot.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    text = (
        f"Means of {preprocessing.bin_ms:g} ms bins, over {wanted.sum()} cues that showed the {meaning} "
        f"and {(~wanted).sum()} others."
    )
    return [Section("Mean target and non-target features", text, figure=plot)]


def response_section(responses: Sequence[Mapping[str, Any]], unit: str) -> list[Section]:
    """The rows of a study's table of responses, as means with their bands. `unit` is what was averaged."""
    channels = list(dict.fromkeys(row["channel"] for row in responses))[:5]
    if not channels:
        return []
    plot = figure(2.9, max(4.0, 2.0 * len(channels)))
    axes = plot.subplots(1, len(channels), sharey=True, squeeze=False)[0]
    for axis, name in zip(axes, channels, strict=True):
        axis.axvline(0, color=GREY, linewidth=0.6)
        axis.axhline(0, color=GREY, linewidth=0.6)
        for cues, colour, dashes in (("target", ORANGE, "-"), ("non-target", BLUE, "--")):
            rows = [row for row in responses if (row["channel"], row["cues"]) == (name, cues)]
            times_ms = [row["time_s"] * 1000 for row in rows]
            low_uv, mean_uv, high_uv = (
                np.array([row[key] for row in rows], float) for key in ("low_uv", "mean_uv", "high_uv")
            )
            axis.fill_between(times_ms, low_uv, high_uv, color=colour, alpha=0.25, linewidth=0)
            axis.plot(times_ms, mean_uv, dashes, color=colour, label=cues, linewidth=1.4)
        axis.set(title=name, xlabel="Time after cue (ms)")
    axes[0].set_ylabel("Amplitude (µV)")
    plot.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    text = (
        f"The mean of each {unit}'s mean response (n = {responses[0]['n']}). A band is ± one standard error."
    )
    return [Section("Responses", text, figure=plot)]


def outcome_sections(outcomes: list[Outcome], text: str) -> list[Section]:
    """The scores of each run, and the confusion of all their cues."""
    (rejected, false), (missed, found) = Score.of(outcomes).confusion.tolist()
    confusion = [
        ["Cue", "Taken for an answer", "Taken for none"],
        ["Target", found, missed],
        ["Non-target", false, rejected],
    ]
    return [
        Section("Choices", text, score_rows(outcomes)),
        Section("Confusion matrix", f"Counts of cues. {text}", confusion),
    ]


def run_sections(outcomes: list[Outcome], note: str = "") -> list[Section]:
    """A section for each run. The wrong ones come first, since only so many are drawn."""
    sections = []
    for outcome in sorted(outcomes, key=lambda outcome: outcome.right)[:MAX_RUNS_DRAWN]:
        text = f"Target: {outcome.target}. Chosen: {outcome.chosen or 'nothing'}.{note}"
        sections.append(run_section(outcome.run, outcome.vote, outcome.run.name, text))
    return sections


def curve_section(curves: Mapping[str, Sequence[float]], over: str) -> Section:
    """A panel for each measure NAME in `curves` that has a held-out twin, val_NAME.

    They are drawn against `curves["size"]` if there is one, or else counted from 1. `over` names that axis.
    """
    measures = [name for name in curves if f"val_{name}" in curves]
    plot = figure(3.0)
    for axis, name in zip(plot.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
        steps = curves.get("size", range(1, len(curves[name]) + 1))
        axis.plot(steps, curves[name], ".-", color=BLUE, label="fitted")
        axis.plot(steps, curves[f"val_{name}"], ".-", color=ORANGE, label="held out")
        axis.xaxis.get_major_locator().set_params(integer=True)
        axis.set(title=name.capitalize(), xlabel=over)
        axis.legend()
    return Section("Learning curves", figure=plot)
