"""The night report, for a carer."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.files.recording import Recording
from assist.events import Alarm, Selection
from assist.study.reports.page import BLUE, GREY, ORANGE, PALE_GREY, Section, figure, write_report
from assist.study.sleep.nights import LoadedNight
from models.descriptors import TINY, spectrum
from models.sleep.night import EPOCH_S, RATE_HZ, STAGES, UNSCORED, epochs_of

STAGE_NAMES = ("Awake", "Dozing (N1)", "Light sleep (N2)", "Deep sleep (N3)", "Dream sleep (REM)")
ALARM_TEXTS = {
    "call": "Called the carer",
    "signal": "The alarm rang for a lost signal",
    "fault": "The alarm rang for a fault",
}
CAVEAT = (
    "This is a computer's estimate from few electrodes, and no diagnosis. "
    "It has not been tested on paralysed people. "
    "Someone who lies still with open eyes, or has a slow EEG, may be taken for asleep."
)
AWAKE = STAGES.index("W")
AWAKENING_EPOCHS = 2  # An awakening is a minute or more awake between two spells of sleep.
# A hypnogram has waking at the top, REM below it, and deep sleep at the bottom. UNSCORED indexes the NaN.
STAGE_LEVELS = np.array([4, 2, 1, 0, 3, np.nan])
EVENT_LEVEL = 4.6  # Selections and alarms are marked just above waking.
LOWEST_HZ = 0.5  # The spectrogram starts with the slow waves of deep sleep.
HIGHEST_HZ = 25  # It ends among the fast waves of waking.
TICK_STEPS_S = (60, 300, 900, 1800, 3600, 10800)  # round times, of which the shortest that fits is taken


def _duration_text(epochs: float) -> str:
    """How long so many epochs last, in words."""
    hours, minutes = divmod(round(epochs * EPOCH_S / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def summary(stages: np.ndarray) -> list[list[str]]:
    """Rows of a name and a value that sum up a night. `stages` is (epochs,), as indices into `STAGES`."""
    scored = stages[stages != UNSCORED]
    asleep = np.flatnonzero(scored != AWAKE)
    epochs_awake_between = np.diff(asleep) - 1
    awakenings = int((epochs_awake_between >= AWAKENING_EPOCHS).sum())
    efficiency = f"{len(asleep) / len(scored):.0%}" if len(scored) else "unknown"
    return [
        ["Time asleep", _duration_text(len(asleep))],
        ["Time awake", _duration_text(len(scored) - len(asleep))],
        ["Efficiency: the share of the scored time spent asleep", efficiency],
        ["Awakenings of a minute or more", str(awakenings)],
        ["Not scored, for lack of a signal", _duration_text(len(stages) - len(scored))],
    ]


def _time_text(recording: Recording, time_s: float) -> str:
    """The time of day, or the time since the start if the recording has no clock.

    A pause takes time but no samples, so this counts from the last sample whose time of day is known.
    """
    known = [sample for sample in recording.clock if sample <= time_s * recording.rate_hz]
    if not known:
        return f"{int(time_s // 3600)}:{int(time_s // 60 % 60):02d}"
    last = max(known)
    moment = recording.clock[last] + timedelta(seconds=time_s - last / recording.rate_hz)
    return f"{moment:%H:%M}"


def _draw_hypnogram(axis: Any, stages: np.ndarray, events: Sequence[Selection | Alarm]) -> None:
    edges_s = np.arange(len(stages) + 1) * EPOCH_S
    axis.stairs(STAGE_LEVELS[stages], edges_s, baseline=None, color=BLUE, linewidth=1.4)
    unscored = stages == UNSCORED
    if unscored.any():
        bottom, top = -0.5, 5.5  # past both edges of the plot
        shade_tops = np.where(np.append(unscored, False), top, bottom)
        axis.fill_between(edges_s, bottom, shade_tops, step="post", color=PALE_GREY, lw=0, label="no signal")
    for kind, label, marker, colour in (
        (Selection, "selection", "o", GREY),
        (Alarm, "alarm", "v", ORANGE),
    ):
        times_s = [event.time_s for event in events if isinstance(event, kind)]
        if times_s:
            axis.plot(times_s, [EVENT_LEVEL] * len(times_s), marker, color=colour, label=label)
    axis.set_yticks(STAGE_LEVELS[:-1], STAGE_NAMES)
    axis.set_ylim(-0.4, 5)


def _draw_spectrogram(axis: Any, loaded_night: LoadedNight) -> None:
    """The spectrum of each epoch of the first EEG channel. Epochs without a signal stay blank."""
    n_epochs = len(loaded_night.usable)
    frequencies_hz, density = spectrum(epochs_of(loaded_night.night.eeg[:1])[:, 0], RATE_HZ)
    shown = (frequencies_hz >= LOWEST_HZ) & (frequencies_hz <= HIGHEST_HZ)
    decibels = np.full((shown.sum(), n_epochs), np.nan)
    decibels[:, loaded_night.usable] = 10 * np.log10(density[:, shown].T + TINY)
    low, high = np.nanpercentile(decibels, (3, 99))  # A few extreme epochs must not wash out the rest.
    extent = (0, n_epochs * EPOCH_S, LOWEST_HZ, HIGHEST_HZ)
    axis.imshow(decibels, "magma", aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high)


def _plot(
    recording: Recording, loaded_night: LoadedNight, stages: np.ndarray, events: Sequence[Selection | Alarm]
) -> Any:
    """The hypnogram above the spectrogram, on one axis of time."""
    plot = figure(5.2)
    above, below = plot.subplots(2, sharex=True)
    _draw_hypnogram(above, stages, events)
    handles, _ = above.get_legend_handles_labels()
    if handles:
        plot.legend(loc="outside upper right", ncols=3)
    if loaded_night.usable.any():
        _draw_spectrogram(below, loaded_night)
    end_s = len(stages) * EPOCH_S
    fitting_steps_s = [step_s for step_s in TICK_STEPS_S if end_s / step_s <= 12]  # More labels would touch.
    ticks_s = np.arange(0, end_s + 1, min(fitting_steps_s, default=TICK_STEPS_S[-1]))
    below.set_xticks(ticks_s, [_time_text(recording, time_s) for time_s in ticks_s.tolist()])
    below.set(
        xlim=(0, end_s),
        ylabel=f"{loaded_night.channels[0]}, Hz",
        xlabel="time of day" if recording.clock else "hours and minutes from the start",
    )
    return plot


def _events_section(recording: Recording, events: Sequence[Selection | Alarm]) -> Section:
    title = "Calls and selections"
    if not events:
        return Section(title, "None is recorded.")
    rows = [["Time", "What happened"]]
    for event in events:
        what = ALARM_TEXTS[event.reason] if isinstance(event, Alarm) else f"Selected: {event.item}"
        rows.append([_time_text(recording, event.time_s), what])
    return Section(title, table=rows)


def report_night(
    path: Path,
    recording: Recording,
    loaded_night: LoadedNight,
    stages: np.ndarray,
    events: Sequence[Selection | Alarm],
    settings: Mapping[str, object],
) -> None:
    """Write the report. `stages` is (epochs,) of the whole recording, and `events` are its session's."""
    caveat = CAVEAT
    if recording.breaks:
        caveat += f" The signal was interrupted {len(recording.breaks)} times; the time lost is not counted."
    asleep = [
        [word, _duration_text(np.sum(stages == stage))]
        for stage, word in enumerate(STAGE_NAMES)
        if stage != AWAKE
    ]
    reading = (
        "Above, the lower the line, the deeper the sleep. "
        "Below, brighter means stronger brain waves of that speed."
    )
    sections = [
        Section("In short", caveat, [["The night", ""], *summary(stages), *asleep]),
        Section("Through the night", reading, figure=_plot(recording, loaded_night, stages, events)),
        _events_section(recording, events),
    ]
    write_report(path, "How the night went", sections, settings)
