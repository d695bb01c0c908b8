"""The leading sections of a calibration's report, for a therapist."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from assist.profile.records.calibration import calibration_figures
from assist.study.reports.page import BLUE, GREY, ORANGE, Section, figure
from assist.study.training.runs import Run
from models.blinks.detector import Blink
from models.blinks.learning.calibration import timed_answers
from models.blinks.learning.person import LATEST_S, Person
from models.conditioning import FRAME_HZ
from models.model import Model

TO_WAKE = {
    "quick": "Three quick blinks, then one at each flash of the dot",
    "own_pace": "Three blinks at their own best pace, a pause, then one at each flash of the dot",
    "closure": "A long closure, of over {wake_hold_s:.1f} s",
}
TO_CALL = {
    "quick": "Quick blinks, until the alarm sounds",
    "own_pace": "Blinks at their own best pace until the dot comes, then one at each of its flashes",
    "closure": "{call_holds:g} × a long closure, of over {call_hold_s:.1f} s",
}

Answers = Sequence[tuple[float, Blink]]  # each is (latency_s, blink)


def calibration_sections(runs: Sequence[Run], model: Model, verdict_text: str) -> list[Section]:
    """The verdict, the figures, and plots that are as wide as this patient's answers need."""
    figures = calibration_figures(model)
    answers = timed_answers([run.calibration_run for run in runs])

    def shown(name: str, form: str = "{:.2f} s") -> str:
        return "not measured" if figures[name] is None else form.format(figures[name])

    rows = [
        ["Figure", "Value", "What it is"],
        ["Size", shown("amplitude_uv", "{:.0f} µV"), "The height of an answer, which the electrodes affect"],
        ["Width", shown("width_s"), "How long an answer lasts, at half its height"],
        ["Latency", shown("latency_s"), "From a cue until the lids are shut"],
        ["Spread", shown("spread_s"), "The latency's standard deviation, without the few very late answers"],
        ["Recovery", shown("recovery_s"), "The least time from one answer to the next"],
    ]
    gestures = vars(model.person.gestures)
    may_rest = "Yes" if figures["can_wake"] else "No: it stays on until the patient has shown a wake"
    ways = [
        ["Gesture", "For this patient"],
        ["To wake the screen", TO_WAKE[figures["wake"]].format(**gestures)],
        ["To call", TO_CALL[figures["call"]].format(**gestures)],
        ["The screen may rest", may_rest],
    ]
    tries = runs[-1].tries if runs else {}
    return [
        Section("Verdict", verdict_text),
        Section("The blink and its timing", table=rows),
        Section("Gestures", table=ways, figure=_tries_plot(tries) if any(tries.values()) else None),
        *_answer_section(runs, answers, model.person),
        *_size_section(runs, answers),
    ]


def _traces_uv(runs: Sequence[Run], times_s: np.ndarray) -> np.ndarray:
    """(cues, channels, times) round each wanted cue. It is NaN beyond the signal that a run has."""
    traces_uv = []
    for run in runs:
        if not run.frames:
            continue
        frames_s = run.frames.start_s + np.arange(len(run.frames)) / FRAME_HZ
        for cue_s in run.calibration_run.wanted_s:
            cut = [np.interp(cue_s + times_s, frames_s, row, np.nan, np.nan) for row in run.frames.values_uv]
            traces_uv.append(cut - np.nan_to_num(cut)[:, times_s <= 0].mean(axis=1, keepdims=True))
    return np.array(traces_uv)


def _answer_section(runs: Sequence[Run], answers: Answers, person: Person) -> list[Section]:
    """With no answers the plot is at its widest, since the patient may be slower than was looked for."""
    ends_s = [latency_s + 1.5 * blink.width_s for latency_s, blink in answers]
    until_s = max(person.tempo.answered_by_s, *ends_s) + 0.4 if answers else LATEST_S + 1
    times_s = np.arange(-0.3, until_s, 1 / FRAME_HZ)
    traces_uv = _traces_uv(runs, times_s)
    if not len(traces_uv):
        return []
    # The mean of many cues keeps the answers and loses the noise, so a bad electrode is not chosen.
    channel = int(np.ptp(np.nan_to_num(traces_uv).mean(axis=0), axis=1).argmax())
    traces_uv = traces_uv[:, channel]
    plot = figure(5.0)
    signal, counts = plot.subplots(2, sharex=True, height_ratios=(5, 2))
    signal.plot(times_s, traces_uv.T, color=GREY, linewidth=0.6, alpha=0.6)[0].set_label("each cue")
    mean_uv = np.ma.masked_invalid(traces_uv).mean(axis=0)
    signal.plot(times_s, mean_uv, color=ORANGE, linewidth=2.2, label="their mean")
    signal.set(ylabel=f"{runs[0].names[channel]}, µV", xlim=(times_s[0], times_s[-1]))
    counts.hist([latency_s for latency_s, _ in answers], np.arange(0, until_s, until_s / 50), color=BLUE)
    counts.yaxis.get_major_locator().set_params(integer=True)
    counts.set(xlabel="seconds after the cue", ylabel="answers", ylim=(0, None if answers else 1))
    for axis in (signal, counts):
        axis.axvline(0, color="black", linewidth=0.8)
    if answers:
        tempo = person.tempo
        span_s = (tempo.latency_s - tempo.spread_s, tempo.latency_s + tempo.spread_s)
        counts.axvspan(*span_s, color=ORANGE, alpha=0.25, linewidth=0, label="latency ± spread", zorder=0)
    plot.legend(loc="outside upper center", ncols=3)
    text = (
        f"The signal after each cue of the item that was asked for. {len(answers)} of those {len(traces_uv)} "
        "cues were answered, and the bars show when the lids were shut."
    )
    return [Section("The answer", text, figure=plot)]


def _size_section(runs: Sequence[Run], answers: Answers) -> list[Section]:
    meant = {blink for _, blink in answers}
    others = {blink for run in runs for blink in run.blinks} - meant
    if not any(blink.shapes for blink in meant | others):
        return []
    plot = figure(3.2)
    axis = plot.subplots()
    for blinks, label, colour, marker in (
        (others, "other blinks", BLUE, "x"),
        (meant, "answers", ORANGE, "o"),
    ):
        sizes_uv, widths_s = np.reshape([shape for blink in blinks for shape in blink.shapes], (-1, 2)).T
        axis.scatter(widths_s, sizes_uv, color=colour, marker=marker, label=label, alpha=0.8)
    axis.update_datalim([(0, 0)])
    axis.autoscale_view()
    axis.set(xlabel="width, seconds", ylabel="size, µV", xlim=(0, None), ylim=(0, None))
    plot.legend(loc="outside upper center", ncols=2)
    text = "Choosing is quicker if the answers differ from the other blinks, but it works if they do not."
    return [Section("Size and width of each blink", text, figure=plot)]


def _tries_plot(tries: dict[str, list[Blink]]) -> Figure:
    """A row for each gesture that was tried, with a bar for as long as each blink lasted."""
    plot = figure(1.7)
    axis = plot.subplots()
    for row, blinks in enumerate(tries.values()):
        spans_s = [(blink.closed_s - blinks[0].closed_s, blink.width_s) for blink in blinks]
        axis.broken_barh(spans_s, (row - 0.3, 0.6), color=BLUE)
    axis.set_yticks(range(len(tries)), [f"asked to {name}" for name in tries])
    axis.set(xlabel="seconds from the first blink; a bar is one blink", ylim=(len(tries) - 0.5, -0.5))
    return plot
