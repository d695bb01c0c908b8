"""A run: the cues of one choice whose target is known, with their epochs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from acquisition import montage
from acquisition.files.recording import Recording
from assist.engine.answer_finder import AnswerFinder
from assist.engine.frames import Frames, joined
from assist.engine.inputs import Round
from assist.engine.rounds import DecodingLog, Trial
from assist.errors import UsageError
from assist.events import Selection
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.reading import averages
from assist.study.reading.fingerprints import DistinctRecordings, fingerprint, fingerprint_of_samples
from assist.study.reading.parts import open_part
from assist.study.reading.playback import Playback, TimedInput, foreign_inputs, open_signal, paradigm_of
from assist.study.training.run_lists import ListedRun, listed_layout, read_list, target_index
from models.blinks.detector import Blink
from models.blinks.learning.calibration import CalibrationRun
from models.blinks.learning.person import LATEST_S
from models.conditioning import FRAME_HZ
from models.features import STUDY, Preprocessing
from models.model import Model
from stimulus.layout import Layout

MIN_BOARD_CODES = 3  # A prompt with fewer kinds of cue, on a board that has more, was a lesson.
OVERLAP_S = 1.0  # This much signal is kept round a run, so that a blink at its edge has a whole epoch.


@dataclass
class Run:
    """The cues of one choice, and the signal that followed them. Times count from the recording's start."""

    name: str
    person: str  # empty if it is not known
    layout: Layout
    paradigm: str
    target: int | None  # the index in `layout.items` of the item that was wanted
    names: list[str]  # of the channels
    codes: list[int]  # of the cues
    epochs: np.ndarray  # (cues, channels, frames) in µV
    usable: np.ndarray  # (cues, channels): whether the electrode worked during that epoch
    times_s: list[float] = field(default_factory=list)  # of the cues; averages have none
    blinks: list[Blink] = field(default_factory=list)
    duration_s: float = 0.0
    averaged: averages.Averages | None = None  # what it was made of, if it was made of averages
    source: Path | None = None  # its file or folder, by which a file of labels is matched to it
    tries: dict[str, list[Blink]] = field(default_factory=dict)  # the calibration's blinks for each gesture
    frames: Frames | None = None  # the signal round its cues; averages have none
    rule: str = "vote"  # A model of this run will choose by this rule, and is therefore judged by it.
    is_lesson: bool = False  # It showed only one picture or two, so it is fitted to, but proves no choice.
    preprocessing: Preprocessing = STUDY  # by which its epochs were filtered and cut
    fingerprint: str = ""  # of its recording
    calibration: str = ""  # the name of the calibration whose prompt it is, if it is one
    blinked_at: int | None = None  # the item that the blinks clearly chose as it was read, if they did

    @property
    def end_s(self) -> float:
        """By when even the slowest patient has answered its last cue."""
        return self.times_s[-1] + LATEST_S

    @property
    def is_target(self) -> np.ndarray:
        """(cues,): whether each cue showed the target."""
        groups = self.layout.groups(self.paradigm)
        return np.array([self.target in groups.get(code, ()) for code in self.codes], bool)

    @property
    def calibration_run(self) -> CalibrationRun:
        """The part of this run from which a person's timing and blinks are learnt."""
        wanted_s = [time_s for time_s, wanted in zip(self.times_s, self.is_target, strict=True) if wanted]
        return CalibrationRun(wanted_s, self.blinks, self.duration_s)

    def with_blinks_of(self, model: Model) -> "Run":
        """This run with the blinks that the model's classifier finds, in place of the detector's."""
        if not model.network or not self.frames:
            return self
        frames = self.frames.of_channels(self.picks(model.channels))
        start_s = self.end_s - self.duration_s
        answers = AnswerFinder(model, frames.start_s).feed(frames)
        return replace(self, blinks=[blink for blink in answers if start_s <= blink.shut_s < self.end_s])

    def picks(self, channels: Sequence[str]) -> list[int]:
        """Where these channels are along the channel axis of `epochs`. Raises if one is missing."""
        return montage.pick(self.names, channels, self.name)


def shared_channels(runs: Sequence[Run]) -> list[str]:
    """The channels of the standard montage that every run has or, failing those, any that they share."""
    shared = [name for name in runs[0].names if all(name in run.names for run in runs)]
    return [name for name in montage.MONTAGE if name in shared] or shared


def settings_of(runs: Sequence[Run], seed: int | None, options: Options | None = None) -> dict[str, object]:
    """What a reader needs to repeat a training or an evaluation on these runs."""
    preprocessing = runs[0].preprocessing
    settings: dict[str, object] = {
        "version": version("blinkspeak"),
        "seed": "none is used" if seed is None else seed,
        "window": "from {:g} to {:g} s".format(*preprocessing.window_s),
        "bins": f"{preprocessing.bin_ms:g} ms",
        "band": "{:g} to {:g} Hz".format(*preprocessing.band_hz),
        "channels": ", ".join(preprocessing.picks or shared_channels(runs)),
        "rule": ", ".join(dict.fromkeys(run.rule for run in runs)),
        "paradigm": ", ".join(dict.fromkeys(run.paradigm for run in runs)),
        "items": "; ".join(dict.fromkeys(", ".join(run.layout.items) for run in runs)),
    }
    if options and options.cue_codes:
        settings["cue codes"] = options.cue_codes
    if options and options.settings.channels:
        settings["channel names"] = options.settings.channels
    return settings


def from_averages(averaged: averages.Averages, name: str, target: int | None = None) -> Run:
    """A run in which each averaged response stands for one cue."""
    epochs = np.array(list(averaged.epochs.values()))
    return Run(
        name=name,
        person="",
        layout=averaged.layout,
        paradigm=averaged.paradigm,
        target=target,
        names=averaged.names,
        codes=list(averaged.epochs),
        epochs=epochs,
        usable=np.ones(epochs.shape[:2], bool),
        averaged=averaged,
        fingerprint=fingerprint_of_samples(np.concatenate(epochs), FRAME_HZ),
    )


def from_trials(trials: Sequence[Trial], names: Sequence[str], name: str, target: int | None = None) -> Run:
    """A run of the trials that the engine logged in one round, on the channels `names`. It has no blinks."""
    progress = trials[0].round
    return Run(
        name=name,
        person="",
        layout=progress.plan.layout,
        paradigm=progress.paradigm,
        target=target,
        names=list(names),
        codes=[trial.code for trial in trials],
        epochs=np.array([trial.epoch for trial in trials], np.float32),
        usable=np.array([trial.usable for trial in trials]),
        times_s=[trial.time_s for trial in trials],
    )


def _blinked_at(trials: Sequence[Trial]) -> int | None:
    progress = trials[0].round
    decision = progress.vote.decide(progress.groups)
    return decision.item if decision else None


def prompted_runs(log: DecodingLog, names: Sequence[str], name: str, rule: str) -> Iterator[Run]:
    """Each prompt of a calibration is a run, with the blinks since the one before."""
    start_s = 0.0
    frames = joined(log.frames)
    for number, trials in enumerate(log.rounds(), 1):
        plan = trials[0].round.plan
        run = from_trials(trials, names, f"{name} #{number}", plan.layout.items.index(plan.prompt))
        end_s = run.end_s
        run.blinks = [blink for blink in log.blinks if start_s <= blink.shut_s < end_s]
        run.duration_s = end_s - start_s
        run.frames = frames.between(start_s - OVERLAP_S, end_s + OVERLAP_S)
        run.rule = rule
        run.blinked_at = _blinked_at(trials)
        run.tries = {"wake": [], "call": [], **log.tries}
        run.is_lesson = len(set(run.codes)) < min(MIN_BOARD_CODES, len(plan.layout.groups(run.paradigm)))
        yield run
        start_s = end_s


@dataclass
class RunReader:
    """Turns calibration folders and lists of recordings into runs, by playing each through the engine."""

    options: Options
    warn: Callable[[str], None]
    model: Model = field(default_factory=Model)  # Each recording must have this model's channels.
    _distinct: DistinctRecordings = field(default_factory=DistinctRecordings, init=False)

    def read(self, paths: Iterable[Path]) -> Iterator[Run]:
        """The runs of calibration folders and CSV lists. A recording that comes twice is refused."""
        return (replace(run, preprocessing=self.model.preprocessing) for run in self._runs(paths))

    def _runs(self, paths: Iterable[Path]) -> Iterator[Run]:
        for path in paths:
            if recordings.is_session(path):
                yield from self._calibration(path)
            elif path.is_dir():
                raise UsageError(f"{path} is no calibration folder. Give one, or a CSV list of runs.")
            else:
                for file, entry in read_list(path):
                    run = self._listed(file, entry, path.parent)
                    self._distinct.add(f"{entry.recording} ({entry.where})", run.fingerprint)
                    yield _with_target(replace(run, person=entry.person, source=file.resolve()), entry)

    def _listed(self, path: Path, entry: ListedRun, folder: Path) -> Run:
        """The one run of a recording that a list in `folder` names, as yet without its target."""
        options = self.options
        wish = entry.paradigm if entry.paradigm != "auto" else options.settings.paradigm
        if averages.is_averages(path):
            layout = listed_layout(options, entry, folder, None)
            averaged = averages.read_averages(path, layout, wish, options.mapping, self.model.preprocessing)
            for message in averaged.warnings:
                self.warn(message)
            events, _ = averages.decode(averaged, self.model)
            items = layout.as_shown(averaged.paradigm).items
            chosen = (items.index(event.item) for event in events if isinstance(event, Selection))
            return replace(from_averages(averaged, entry.recording), blinked_at=next(chosen, None))
        recording = open_signal(path, options.mapping, options.cue_codes)
        layout = listed_layout(options, entry, folder, recording)
        plan = Round(layout, paradigm_of(recording, layout, wish), "none")
        log, names = self._scan(recording, foreign_inputs(recording, plan))
        if not log.trials:
            raise _no_usable_cue(recording.path)
        run = from_trials(log.trials, names, entry.recording)
        run.blinks = log.blinks
        run.duration_s = recording.duration_s
        run.frames = joined(log.frames)
        run.rule = str(options.given.get("rule", "vote"))  # as in a replay of another program's file
        run.fingerprint = fingerprint(recording)
        run.blinked_at = _blinked_at(log.trials)
        return run

    def _calibration(self, path: Path) -> list[Run]:
        prompted = [
            part
            for part in recordings.parts(path)
            if any(isinstance(item, Round) and item.prompt for _, item in recordings.read_inputs(part))
        ]
        if not prompted:
            raise UsageError(
                f"{path} has no prompts, so its targets are unknown. List it in a CSV, with its target."
            )
        runs = []
        for part in prompted:
            recording = open_part(part, {})
            content = fingerprint(recording)
            self._distinct.add(str(part), content)
            log, names = self._scan(recording, recordings.read_inputs(part))
            name = part.relative_to(path.parent).as_posix()
            found = prompted_runs(log, names, name, self.options.settings.rule) if log.trials else ()
            runs += [
                replace(run, source=part.resolve(), fingerprint=content, calibration=str(path))
                for run in found
            ]
        if not runs:
            raise _no_usable_cue(path)
        return runs

    def _scan(self, recording: Recording, inputs: Iterable[TimedInput]) -> tuple[DecodingLog, Sequence[str]]:
        """What the engine logs of a whole recording, and the names of the channels that it used."""
        log = DecodingLog()
        playback = Playback(recording, self.model, inputs, log=log)
        playback.fill_log()
        for message in recording.warnings:
            self.warn(message)
        return log, playback.engine.names


def _with_target(run: Run, entry: ListedRun) -> Run:
    """Where nothing names a matrix's board, its items are cells. A need's cell is then never guessed."""
    target = target_index(entry, run.layout)
    shown = run.layout.as_shown(run.paradigm)
    is_need = entry.target.casefold() == run.layout.items[target].casefold()
    if shown is not run.layout and is_need and run.blinked_at != target:
        raise UsageError(
            f"{entry.where} has the target {entry.target!r}, but nothing says where that stood in the "
            f"matrix, and the blinks do not choose {shown.items[target]}. Write the target's cell, or name "
            "the board in a board column or with --board."
        )
    return replace(
        run, target=target, layout=shown, averaged=run.averaged and replace(run.averaged, layout=shown)
    )


def _no_usable_cue(path: Path) -> UsageError:
    return UsageError(f"No cue of {path} has a usable signal around it. `blinkspeak check` shows why.")
