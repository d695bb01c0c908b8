"""One round in progress: its cues, its rule, and the events that its outcome makes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import groupby

import numpy as np

from assist.engine.answer_finder import answer_lag_s
from assist.engine.frames import Frames
from assist.engine.inputs import Cue, Round
from assist.events import Event, Selection, Votes
from models.blinks.detector import Blink
from models.model import Model
from models.rules import Decision
from models.rules.adaptive import CLASSIFIER_SHARE, USUAL_LEVELS, AdaptiveRule
from models.rules.evidence import Evidence
from models.rules.vote import Vote
from models.rules.wake import QUICK_WAKE, WakeRule, WakeThresholds
from stimulus.layout import Layout


@dataclass(frozen=True)
class Trial:
    """One cue, scored."""

    round: "RoundState"
    time_s: float
    code: int
    answered: bool
    epoch: np.ndarray  # (channels, frames) in µV
    usable: np.ndarray  # (channels,)


@dataclass
class DecodingLog:
    """What training and reports need of a recording, and the events do not carry."""

    trials: list[Trial] = field(default_factory=list)
    blinks: list[Blink] = field(default_factory=list)  # the detector's, outside the tries
    frames: list[Frames] = field(default_factory=list)  # piece by piece
    tries: dict[str, list[Blink]] = field(default_factory=dict)  # of each gesture that a calibration asks for

    def add_blink(self, blink: Blink, rehearsed: str) -> None:
        """`rehearsed` is the gesture that the patient has been asked to try, or empty."""
        if rehearsed:
            self.tries.setdefault(rehearsed, []).append(blink)
        else:
            self.blinks.append(blink)

    def rounds(self) -> list[list[Trial]]:
        """The trials, round by round."""
        return [list(trials) for _, trials in groupby(self.trials, lambda trial: trial.round)]


class Phase(Enum):
    """How far a round has come."""

    CUEING = auto()
    COUNTING = auto()  # no more cues come, but the last ones may still be answered
    ENDED = auto()


class RoundState:
    """One choice from one board, as the `plan` says."""

    def __init__(self, plan: Round) -> None:
        self.plan = plan
        self.phase = Phase.CUEING
        self.chosen: int | None = None
        self.n_unscored = 0  # cues whose answer the vote still waits for
        self.vote = Vote()
        self.adaptive: AdaptiveRule | None = None  # with its evidence, while an adaptive round is open
        self.evidence: Evidence | None = None
        self.wake: WakeRule | None = None  # while a round of the mark is open
        self._code_counts: Counter[int] = Counter()
        self._use(plan.layout.paradigm_of({}) if plan.paradigm == "auto" else plan.paradigm)

    def _use(self, paradigm: str) -> None:
        self.paradigm = paradigm
        self.groups = self.plan.layout.groups(paradigm)  # the items that each cue code shows

    def start_odds(
        self,
        model: Model,
        now_s: float,
        engaged: float,
        levels: Sequence[float] = USUAL_LEVELS,
        faint: bool = False,
        thresholds: WakeThresholds = QUICK_WAKE,
    ) -> None:
        """Start the rule afresh, if it keeps odds.

        `engaged` and `levels` are as `AdaptiveRule` has them, and the last two as `WakeRule` has them.
        """
        plan = self.plan
        if self.phase is Phase.ENDED or plan.rule not in ("adaptive", "wake"):
            return
        if plan.rule == "wake":
            lag_s = answer_lag_s(model.detector_only if model.is_experimental else model)
            self.wake = WakeRule(model.person, plan.cue_lasts_s, lag_s, faint, thresholds)
            return
        self.evidence = Evidence(model.person, plan.cue_lasts_s, answer_lag_s(model))
        if model.network:
            engaged *= CLASSIFIER_SHARE
        prior = plan.prior or [1.0] * len(plan.layout.items)
        self.adaptive = AdaptiveRule(
            prior, self.evidence, now_s, engaged, plan.caution, levels, plan.forgiving
        )

    def close(self) -> None:
        """No more cues come."""
        if self.phase is Phase.CUEING:
            self.phase = Phase.COUNTING

    def end(self, decision: Decision | None = None) -> None:
        """Nothing more is selected in it."""
        self.phase = Phase.ENDED
        self.adaptive = None
        self.wake = None
        self.evidence = None
        if decision:
            self.chosen = decision.item

    def count_vote(self, now_s: float) -> list[Event]:
        """The tally and any selection, once a vote has had all its cues and they are all scored."""
        if self.plan.rule != "vote" or self.phase is not Phase.COUNTING or self.n_unscored:
            return []
        decision = self.vote.decide(self.groups)
        self.end(decision)
        return vote_events(now_s, self.vote, self.plan.layout, self.paradigm, decision)

    def items_of(self, cue: Cue) -> tuple[int, ...]:
        """The items that a cue shows. Another program's paradigm is inferred as its cues come."""
        if self.paradigm == "sets":
            return tuple(i for i in cue.items if 0 <= i < len(self.plan.layout.items))
        if self.plan.paradigm == "auto":
            self._code_counts[cue.code] += 1
            paradigm = self.plan.layout.paradigm_of(self._code_counts)
            if paradigm != self.paradigm:
                self._use(paradigm)
        return self.groups.get(cue.code, ())


def selection_event(time_s: float, decision: Decision, layout: Layout, paradigm: str) -> Selection:
    """The event of a rule's decision. In a matrix it names the row and the column too."""
    selection = Selection(
        time_s, layout.as_shown(paradigm).items[decision.item], round(decision.confidence, 5)
    )
    if paradigm != "matrix":
        return selection
    row, column = layout.cells[decision.item]
    return replace(selection, row=row + 1, column=column + 1)


def vote_events(
    time_s: float,
    vote: Vote,
    layout: Layout,
    paradigm: str,
    decision: Decision | None,
    strengths: Mapping[int, float] | None = None,
) -> list[Event]:
    """The tally of each cue code, and any selection. Averaged responses have `strengths` by code as well."""
    tallies = []
    for code in layout.groups(paradigm):
        tally: dict[str, object] = {
            "code": code,
            "name": layout.code_name(code, paradigm),
            "votes": vote.votes[code],
            "cues": vote.shown[code],
        }
        if strengths and code in strengths:
            tally["strength"] = round(strengths[code], 1)
        tallies.append(tally)
    votes = Votes(time_s, votes=tallies, decided=bool(decision))
    return [votes, selection_event(time_s, decision, layout, paradigm)] if decision else [votes]
