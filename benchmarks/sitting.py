"""A grafted patient before the real engine and schedule, faster than real time."""

from dataclasses import dataclass, replace

import numpy as np
from grafting import GraftedPatient

from assist.conversation import calibrating, choosing
from assist.conversation.scanning import Scanner
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, Close, Cue, Input, Rest, Round
from assist.engine.rounds import Log
from assist.events import Event
from assist.settings import Settings
from assist.study.training.runs import prompted_runs
from assist.study.training.trainer import Trainer
from assist.study.training.verdict import FAINT, verdict
from models.model import Model
from stimulus import schedules
from stimulus.layout import Layout

PATIENCE_S = 60.0


def layout_of(n_items: int) -> Layout:
    return Layout.filled(tuple(map(str, range(n_items))), int(np.ceil(np.sqrt(n_items))))


@dataclass(frozen=True)
class Attempt:
    right: bool
    taken_s: float
    blinks: int
    item: str | None  # None: the time ran out


class Sitting:
    def __init__(
        self,
        patient: GraftedPatient,
        model: Model,
        settings: Settings,
        layout: Layout,
        log: Log | None = None,
    ) -> None:
        self.patient, self.settings, self.layout = patient, settings, layout
        self.engine = Engine(patient.donor.names, patient.donor.rate_hz, model, log)
        self.events: list[Event] = []  # all but cues and blinks
        self.rng = np.random.default_rng(patient.responder.rng.integers(2**32))
        self.prior: tuple[float, ...] = ()
        self.pause_s = choosing.SHOW_S + choosing.SETTLE_S
        self.now_s = 0.0
        self._scanner: Scanner | None = None
        self._engaged = False
        self.wait(2.0)

    def note(self, events: list[Event]) -> None:
        self.events += [event for event in events if event.kind not in ("cue", "blink")]

    def submit(self, item: Input) -> None:
        self.note(self.engine.apply(item))

    def cue(self, code: int) -> None:
        self.submit(Cue(round(self.now_s * self.engine.rate_hz), code))

    def wait(self, seconds: float) -> None:
        self.now_s += seconds
        sample = round(self.now_s * self.engine.rate_hz)
        if sample > self.engine.n_samples:
            self.engine.load(self.patient.read(sample))
        self.note(self.engine.advance(sample))

    def show(self, code: int | None, wanted: bool, pace_s: float) -> None:
        if code:
            self.cue(code)
            if wanted:
                self.patient.see_wanted(self.now_s, min(pace_s, schedules.hold_s(pace_s)))
        self.wait(pace_s)

    def _scan(self, want: int | None, until_s: float) -> Event | None:
        """Until a selection, which is followed by the live session's pause."""
        while self.now_s < until_s:
            if not self._scanner:
                model = self.engine.model
                self._scanner = Scanner(
                    self.layout, self.settings, model, self.rng, self._engaged, self.prior
                )
                self.submit(self._scanner.round)
            scanner, seen = self._scanner, len(self.events)
            if scanner.finished:
                self.submit(Close())
                self.wait(2.5)
                self._scanner = None
            else:
                code = scanner.next_code(self.engine)
                self.show(code, want in scanner.groups.get(code or 0, ()), scanner.pace_s)
            for event in self.events[seen:]:
                if event.kind == "selection":
                    self._scanner, self._engaged = None, True
                    at_s = self.now_s - (self.engine.time_s - event.time_s)
                    self.patient.responder.saw_selection(at_s)
                    self.wait(self.pause_s)
                    return replace(event, time_s=at_s)
        return None

    def choose(self, want: int | None = None, patience_s: float = PATIENCE_S) -> Attempt:
        want = int(self.rng.integers(len(self.layout.items))) if want is None else want
        start_s, before = self.now_s, self.patient.n_blinks
        event = self._scan(want, start_s + patience_s)
        taken_s, item = (event.time_s - start_s, event.item) if event else (patience_s, None)
        right = item == self.layout.items[want] and taken_s <= patience_s
        return Attempt(right, taken_s, self.patient.n_blinks - before, item)

    def rest(self) -> None:
        self._scanner = None
        self.submit(Rest(True))

    def woken(self) -> None:
        self._scanner, self._engaged = None, True
        self.submit(Rest(False))
        self.submit(Abandon())
        self.wait(choosing.SETTLE_S)

    def idle(self, seconds: float) -> list[float]:
        """How long after its start each false selection came."""
        start_s, false_s = self.now_s, []
        # An idle patient's signal does not depend on the cues, so it can be filtered ahead.
        self.engine.load(self.patient.read(round((start_s + seconds - 1) * self.engine.rate_hz)))
        while event := self._scan(None, start_s + seconds):
            false_s.append(event.time_s - start_s)
        return false_s


def calibrate(
    patient: GraftedPatient, layout: Layout, settings: Settings, classifier: str
) -> tuple[Model, bool, bool]:
    """The prompts, the training and the verdict of `blinkspeak calibrate`: good enough, and faint."""
    log, paradigm = Log(), layout.paradigm_for(settings.paradigm)
    sitting, groups = Sitting(patient, Model(), settings, layout, log), layout.groups(paradigm)
    sitting.wait(calibrating.QUIET_S)
    for target in np.resize(sitting.rng.permutation(len(layout.items)), calibrating.PROMPTS):
        sitting.engine.apply(Round(layout, paradigm, "none", prompt=layout.items[target]))
        sitting.wait(calibrating.PROMPT_S)
        for code in schedules.prompted(groups, target, calibrating.SCAN_S, calibrating.PACE_S, sitting.rng):
            sitting.show(code, target in groups.get(code or 0, ()), calibrating.PACE_S)
        sitting.wait(calibrating.AFTER_S)
        sitting.engine.apply(Abandon())
    runs, trainer = list(prompted_runs(log, sitting.engine.names, "calibration")), Trainer(classifier)
    if not runs:
        return Model(), False, True
    model = trainer.fit(runs)
    good, words = verdict(runs, trainer.validate(runs), model)
    return model, good, FAINT in words or not good
