"""How well a model does on runs whose targets are known."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assist.engine.answer_finder import answer_lag_s
from assist.engine.cue_scorer import ANSWER_WAIT_S, score_cues
from assist.engine.inputs import Round
from assist.engine.rounds import RoundState
from assist.events import Selection, Votes
from assist.study.reading import averages
from assist.study.training.runs import Run
from models.blinks.detector import Blink
from models.blinks.learning.learner import Learner
from models.model import Model
from models.rules import Decision
from models.rules.vote import Vote

# To beat chance, the shares of target and other cues that are taken for answers must differ by both of these.
MIN_SHARE_GAP = 0.2  # With many cues a smaller gap would be significant, and still of no use.
MIN_STANDARD_ERRORS = 2.33  # Chance exceeds this once in a hundred times.


class ScoredCue(NamedTuple):
    """What a scorer made of one cue."""

    number: int  # its index among the run's cues
    code: int
    is_target: bool
    answered: bool
    score: float  # a classifier's log odds, or the size in µV of the blink that answered it, 0 if none did
    blinks: Sequence[tuple[float, float]] = ()  # those after it, as `Vote.add` takes them


@dataclass(frozen=True)
class Outcome:
    """What a model made of one run."""

    run: Run
    chosen: str | None  # the id of the item that was selected
    vote: Vote
    cues: list[ScoredCue]  # without those that had too little signal

    @property
    def target(self) -> str:
        """The id of the item that was wanted, or empty if that is not known."""
        return "" if self.run.target is None else self.run.layout.items[self.run.target]

    @property
    def right(self) -> bool:
        """Whether the target was selected. Selecting nothing is not right."""
        return self.chosen == self.target


def judge(run: Run, model: Model) -> Outcome:
    """Have the engine's parts score each cue, and choose by the run's rule."""
    if run.averaged:
        return _judge_averages(run, run.averaged, model)
    if model.scores_cues and run.rule == "vote":
        cues = _scored_by_epochs(run, model)
    else:
        run = run.with_blinks_of(model)
        cues = _scored_by_blinks(run, model)
    state = RoundState(Round(run.layout, run.paradigm, run.rule))
    vote = vote_of(cues)
    decision = _first_selection(state, run, model) if run.rule == "adaptive" else vote.decide(state.groups)
    chosen = run.layout.items[decision.item] if decision else None
    return Outcome(run, chosen, vote, [cue for cue in cues if cue.code in state.groups])


def vote_of(cues: Iterable[ScoredCue]) -> Vote:
    """Their count, which has not yet decided."""
    vote = Vote()
    for cue in cues:
        vote.add(cue.code, cue.answered, cue.blinks)
    return vote


def _judge_averages(run: Run, averaged: averages.Averages, model: Model) -> Outcome:
    events, vote = averages.decode(averaged, model)
    chosen = next((event.item for event in events if isinstance(event, Selection)), None)
    tallies = next(event.votes for event in events if isinstance(event, Votes))
    strengths = {tally["code"]: tally["strength"] for tally in tallies if "strength" in tally}
    cues = [
        ScoredCue(i, code, wanted, bool(vote.votes[code]), strengths[code])
        for i, (code, wanted) in enumerate(zip(run.codes, run.is_target.tolist(), strict=True))
        if code in strengths
    ]
    return Outcome(run, chosen, vote, cues)


def _scored_by_epochs(run: Run, model: Model) -> list[ScoredCue]:
    picks = run.picks(model.channels)
    scores = model.log_odds(run.epochs[:, picks], run.usable[:, picks]).tolist()
    return [
        ScoredCue(i, run.codes[i], wanted, scores[i] > 0, scores[i])
        for i, wanted in enumerate(run.is_target.tolist())
        if not np.isnan(scores[i])
    ]


def _scored_by_blinks(run: Run, model: Model) -> list[ScoredCue]:
    """Each cue gets the blinks that the engine knows of when it scores that cue, for the vote's recounts."""
    stretch = model.person.tempo.stretch
    latest_s = ANSWER_WAIT_S * stretch - answer_lag_s(model)
    by_blinks = model.detector_only
    cues = []
    for i, (time_s, wanted) in enumerate(zip(run.times_s, run.is_target.tolist(), strict=True)):
        after = [blink for blink in run.blinks if 0 < blink.shut_s - time_s <= ANSWER_WAIT_S * stretch]
        answers = [blink for blink in after if score_cues(by_blinks, [time_s], None, run.times_s, [blink])[0]]
        # A blink that only a classifier has found has no size, and must still rank above none.
        size_uv = max((max(blink.amplitude_uv, 1.0) for blink in answers), default=0.0)
        known = [blink for blink in after if blink.shut_s - time_s <= latest_s]
        later = [((blink.shut_s - time_s) / stretch, blink.amplitude_uv) for blink in known]
        cues.append(ScoredCue(i, run.codes[i], wanted, bool(answers), size_uv, later))
    return cues


def _first_selection(state: RoundState, run: Run, model: Model) -> Decision | None:
    """The adaptive rule's, which learns of each cue and each blink when it would have done so live."""
    state.start_odds(model, run.times_s[0], engaged=1.0)
    assert state.adaptive and state.evidence
    learner = Learner(model.person)
    lag_s = answer_lag_s(model)
    # None stands for the run's end, at which the rule may decide once more.
    end_s = run.times_s[-1] + (model.person.tempo.answered_by_s + lag_s)
    timeline: list[tuple[float, int | Blink | None]] = [(end_s, None)]
    timeline += zip(run.times_s, run.codes, strict=True)
    timeline += [(blink.shut_s + lag_s, blink) for blink in run.blinks]
    for time_s, code_or_blink in sorted(timeline, key=lambda pair: pair[0]):
        if isinstance(code_or_blink, Blink):
            state.evidence.add_blink(learner.hear(code_or_blink))
        if choice := state.adaptive.decide(time_s):
            return choice
        if isinstance(code_or_blink, int):
            state.adaptive.cue(time_s, state.groups.get(code_or_blink, ()))
    return None


@dataclass(frozen=True)
class Score:
    """The totals of several outcomes."""

    runs: int
    right: int  # the runs whose target was selected
    confusion: np.ndarray  # (2, 2) counts of cues, by [showed the target, was taken for an answer]

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "Score":
        """Add up one outcome or more."""
        listed = list(outcomes)
        confusion = np.zeros((2, 2), int)
        for outcome in listed:
            for cue in outcome.cues:
                confusion[int(cue.is_target), int(cue.answered)] += 1
        return cls(len(listed), sum(outcome.right for outcome in listed), confusion)

    @property
    def rates(self) -> dict[str, float]:
        """The accuracy, precision and recall of the decisions on single cues, each from 0 to 1."""
        (_, false), (missed, found) = self.confusion.tolist()
        return {
            "accuracy": round(float(self.confusion.trace() / max(1, self.confusion.sum())), 4),
            "precision": round(found / max(1, found + false), 4),
            "recall": round(found / max(1, found + missed), 4),
        }

    @property
    def beats_chance(self) -> bool:
        """Whether target cues are taken for answers clearly more often than others, by a two-share z-test."""
        answered = self.confusion[:, 1]
        shown = np.maximum(self.confusion.sum(axis=1), 1)
        other_share, target_share = answered / shown
        pooled = answered.sum() / max(1, self.confusion.sum())
        standard_error = np.sqrt(pooled * (1 - pooled) * (1 / shown).sum())
        return bool(target_share - other_share > max(MIN_SHARE_GAP, MIN_STANDARD_ERRORS * standard_error))


def chooses_well(outcomes: list[Outcome]) -> bool:
    """Whether a third of the runs were chosen right. A wrong choice is excused only by the single cues."""
    right = sum(outcome.right for outcome in outcomes)
    wrong = sum(outcome.chosen is not None for outcome in outcomes) - right
    return right > wrong and right >= len(outcomes) / 3 and (not wrong or Score.of(outcomes).beats_chance)


def judged_by(classifier: str, outcomes: list[Outcome]) -> str:
    """A sentence that names the scorer, and the rules that chose."""
    rules = " and the ".join(dict.fromkeys(outcome.run.rule for outcome in outcomes))
    return f"The scorer is {classifier}, and the {rules} rule chooses."


def _score_cells(score: Score) -> list[str]:
    percentages = [f"{rate:.0%}" for rate in score.rates.values()]
    return [f"{score.right}/{score.runs}", *percentages]


def score_rows(outcomes: list[Outcome]) -> list[list[str]]:
    """A table with a header, a row for each run, and the total."""
    rows = [["Run", "Target", "Chosen", "Right", "Accuracy", "Precision", "Recall"]]
    for outcome in outcomes:
        chosen = outcome.chosen or "nothing"
        rows.append([outcome.run.name, outcome.target, chosen, *_score_cells(Score.of([outcome]))])
    rows.append(["Total", "", "", *_score_cells(Score.of(outcomes))])
    return rows
