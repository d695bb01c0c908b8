"""The peer: ordinary switch scanning, in which one blink picks what is lit. `selection.py` runs it.

It is set up as a therapist would set it up, on these assumptions:

- The switch is the product's blink detector, with what the same calibration taught it of this person.
- Items light in reading order, again and again. Row-column scanning lights the rows, and then the items of
  the row that was picked. If none of those is picked in one pass, it goes back to the rows.
- A pause comes before the first row or item, and before the first item of a row. It is the product's pause
  before a round. The pause after a selection is the product's too. A blink in a pause picks nothing.
- The window in which a blink picks an item is as long as the item is lit, but comes later, by an allowance
  for this person's reaction time. A blink is timed by when the lids shut, not by when it was detected.
- The switch can ignore small blinks, since answers tend to be larger than natural blinks.
- The pace and that threshold are those that gave a right choice soonest in practice. That uses the
  calibration's blinks, and none of its choices is measured. No pace is quicker than the product's quickest.
- The clock is the product's: from a round's first cue until the selection is known.
- The patient is the product's, who reacts to each cue. A practised user foresees a fixed order, and may time
  a blink better than that, or hold natural blinks back. Neither is modelled, which counts against the peer.
- In the idle hours it goes on scanning, as the product does there. Nothing asks to confirm a selection.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

import numpy as np

from assist.conversation.board_presenter import SETTLE_S
from assist.conversation.patient_session import SHOW_S
from assist.engine.frontend import FrontEnd
from models.blinks.detector import Blink
from models.blinks.learning.tempo import FASTEST_PACE_S
from models.model import Model
from stimulus.layout import Layout
from stimulus.schedules import hold_s
from testbed.grafted_patient import GraftedPatient
from testbed.sitting import PATIENCE_S, Attempt, right_choice_s

# Each is about 1.4 times the last, up to one that suits a very slow patient.
PACES_S = (FASTEST_PACE_S, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
# Besides no threshold at all, practice tries those that would lose these shares of the calibration's answers.
LOST_SHARES = (0.1, 0.3)
# This share of a window lies before the usual answer. It is under half, since late answers stray further.
EARLY_SHARE = 0.4
# A natural blink in a wrong row selects a wrong item, so the way out is as short as it can be.
ROW_PASSES = 1
BETWEEN_ROUNDS_S = SHOW_S + SETTLE_S

Group = tuple[int, ...]  # the indices of the items that are lit together


class Pattern(Enum):
    """The order in which a board is lit."""

    LINEAR = auto()
    ROW_COLUMN = auto()


@dataclass(frozen=True)
class Setup:
    """What a therapist sets for one person."""

    pace_s: float
    latency_s: float  # usually, from a cue until the lids are shut
    least_uv: float = 0.0  # a smaller blink does not press the switch
    settle_s: float = SETTLE_S  # the pause before a row or its items

    @property
    def allowance_s(self) -> float:
        """How long after an item lights its window opens."""
        return max(0.0, self.latency_s - EARLY_SHARE * self.pace_s)


class SwitchScanner:
    """One round, with no signal and no clock: what to light next, and what a press picks."""

    def __init__(self, layout: Layout, pattern: Pattern, setup: Setup, start_s: float) -> None:
        self._setup = setup
        if pattern is Pattern.LINEAR:
            self._cycle = [(index,) for index in range(len(layout.items))]
        else:
            self._cycle = [group for code, group in layout.groups("matrix").items() if code <= layout.rows]
        self.next_s = start_s  # when `light` is due
        self._turn = 0
        self._row_items: deque[Group] = deque()  # still to be lit, in the row that was picked
        self._windows: list[tuple[float, Group]] = []  # when each opened, since the last pick

    def light(self) -> Group:
        """Light the row or item that is due at `next_s`, and give it."""
        lit_s = self.next_s
        self.next_s += self._setup.pace_s
        if self._row_items:
            group = self._row_items.popleft()
            if not self._row_items:
                self.next_s += self._setup.settle_s  # The rows begin again, after their usual pause.
        else:
            group = self._cycle[self._turn % len(self._cycle)]
            self._turn += 1
        self._windows.append((lit_s + self._setup.allowance_s, group))
        return group

    def press(self, shut_s: float, now_s: float) -> int | None:
        """Take a blink that shut at `shut_s` and is known now. Gives the item's index, if it selects one."""
        for opened_s, group in reversed(self._windows):
            if opened_s <= shut_s < opened_s + self._setup.pace_s:
                if len(group) == 1:
                    return group[0]
                self._enter(group, now_s)
                break
        return None

    def _enter(self, row: Group, now_s: float) -> None:
        self._row_items = deque([(index,) for index in row] * ROW_PASSES)
        self._windows = []
        self._turn = 0
        self.next_s = now_s + self._setup.settle_s


class SwitchSitting:
    """A grafted patient before the scanner. It answers `choose` and `idle` as a `Sitting` does."""

    def __init__(
        self, patient: GraftedPatient, model: Model, layout: Layout, pattern: Pattern, setup: Setup
    ) -> None:
        self.setup = setup
        self._patient = patient
        self._layout = layout
        self._pattern = pattern
        self._rate_hz = patient.donor.rate_hz
        self._rng = np.random.default_rng(patient.responder.rng.integers(2**32))
        self._front = FrontEnd(patient.donor.names, self._rate_hz, model)
        self._front.restart(patient.n_samples)
        self._blinks: deque[tuple[float, Blink]] = deque()  # each with the time at which it is known
        self._now_s = patient.n_samples / self._rate_hz + BETWEEN_ROUNDS_S

    def choose(self, want: str | None = None, patience_s: float = PATIENCE_S) -> Attempt:
        """By default any item of the board. The time counts from the first cue, and ends at the selection."""
        items = self._layout.items
        want = want or items[self._rng.integers(len(items))]
        start_s = self._now_s
        before = self._patient.n_blinks
        index, ended_s = self._round(items.index(want), start_s + patience_s)
        self._patient.tire()
        item = None if index is None else items[index]
        return Attempt(item == want, ended_s - start_s, self._patient.n_blinks - before, item)

    def idle(self, seconds: float) -> list[float]:
        """How long after its start each false selection came."""
        start_s = self._now_s
        end_s = start_s + seconds
        # An idle patient's signal does not depend on the cues, so it can be filtered ahead.
        if not self._patient.manner.following:
            self._listen(end_s)
        false_s = []
        while self._now_s < end_s:
            index, ended_s = self._round(None, end_s)
            if index is not None:
                false_s.append(ended_s - start_s)
        return false_s

    def _round(self, wanted: int | None, until_s: float) -> tuple[int | None, float]:
        """Scan, and then pause. Gives the index of what was selected, if any, and when the scan ended."""
        index = self._scan(wanted, until_s)
        ended_s = self._now_s
        if index is not None:
            self._patient.responder.saw_selection(ended_s)
        self._now_s += SHOW_S + self.setup.settle_s
        return index, ended_s

    def _scan(self, wanted: int | None, until_s: float) -> int | None:
        scanner = SwitchScanner(self._layout, self._pattern, self.setup, self._now_s)
        lasts_s = max(self.setup.pace_s, hold_s(self.setup.pace_s))  # never less than the product's cue
        while self._now_s < until_s:
            # A pick brings the next cue no nearer than one pause, so no cue falls in signal already read.
            step_s = min(scanner.next_s, self._now_s + SETTLE_S, until_s)
            self._listen(step_s)
            if self._blinks and self._blinks[0][0] <= step_s:
                known_s, blink = self._blinks.popleft()
                self._now_s = max(self._now_s, known_s)
                pressed = blink.amplitude_uv >= self.setup.least_uv
                index = scanner.press(blink.shut_s, self._now_s) if pressed else None
                if index is not None:
                    return index
            else:
                self._now_s = step_s
                if step_s == scanner.next_s:
                    group = scanner.light()
                    self._patient.see(step_s, lasts_s, None if wanted is None else wanted in group)
        return None

    def _listen(self, until_s: float) -> None:
        sample = round(until_s * self._rate_hz)
        if sample > self._patient.n_samples:
            for known_sample, found in self._front.feed(self._patient.read(sample)):
                if isinstance(found, Blink):
                    self._blinks.append((known_sample / self._rate_hz, found))


def practise(pupil: GraftedPatient, model: Model, layout: Layout, pattern: Pattern) -> Setup:
    """This person's best setup, after choosing every item once at each pace with each threshold.

    A pace is judged over all thresholds, and a threshold over all paces: one pair has too few choices.
    """
    latency_s, _ = model.person.timing_s
    settle_s = SETTLE_S * model.person.tempo.stretch
    thresholds_uv = [0.0]
    answers_uv = [amplitude_uv for amplitude_uv, _ in model.person.deliberate]
    if answers_uv:
        thresholds_uv += np.quantile(answers_uv, LOST_SHARES).tolist()
    setups = [
        Setup(pace_s, latency_s, least_uv, settle_s) for pace_s, least_uv in product(PACES_S, thresholds_uv)
    ]
    sitting = SwitchSitting(pupil, model, layout, pattern, setups[0])
    by_pace: dict[float, list[Attempt]] = {}
    by_threshold: dict[float, list[Attempt]] = {}
    # The setups take turns, so that a restless spell does not fall on one of them alone.
    for item, setup in product(layout.items, setups):
        sitting.setup = setup
        attempt = sitting.choose(item)
        by_pace.setdefault(setup.pace_s, []).append(attempt)
        by_threshold.setdefault(setup.least_uv, []).append(attempt)

    def best(tried: dict[float, list[Attempt]]) -> float:
        return min(
            tried, key=lambda value: (right_choice_s(tried[value]), -sum(each.right for each in tried[value]))
        )

    return Setup(best(by_pace), latency_s, best(by_threshold), settle_s)
