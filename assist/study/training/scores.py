"""How well a model does on runs whose targets are known."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from assist.engine.answer_finder import answer_lag_s
from assist.engine.cue_scorer import score_cues
from assist.engine.inputs import Round
from assist.engine.rounds import RoundState
from assist.events import Event, RunScored, Scored, Selection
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


@dataclass(frozen=True)
class Outcome:
    """What a model made of one run."""

    run: Run
    chosen: str | None  # the id of the item that was selected
    vote: Vote
    confusion: np.ndarray  # (2, 2) counts of cues, by [showed the target, was taken for an answer]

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
    groups = run.layout.groups(run.paradigm)
    if run.averaged:
        events, vote = averages.decode(run.averaged, model)
        chosen = next((event.item for event in events if isinstance(event, Selection)), None)
    else:
        vote, decision = _decide(run, model)
        chosen = run.layout.items[decision.item] if decision else None
    confusion = np.zeros((2, 2), int)
    for code, items in groups.items():
        answered = vote.votes[code]
        unanswered = vote.shown[code] - answered
        confusion[int(run.target in items)] += (unanswered, answered)
    return Outcome(run, chosen, vote, confusion)


def _decide(run: Run, model: Model) -> tuple[Vote, Decision | None]:
    """The decisions on the single cues, and on the item."""
    state = RoundState(Round(run.layout, run.paradigm, run.rule))
    if model.scores_cues and run.rule == "vote":
        picks = run.picks(model.channels)
        answers = score_cues(model, run.times_s, (run.epochs[:, picks], run.usable[:, picks]), (), ())
    else:
        run = run.with_blinks_of(model)
        answers = score_cues(model.detector_only, run.times_s, None, run.times_s, run.blinks)
    for code, answered in zip(run.codes, answers, strict=True):
        if answered is not None:
            state.vote.add(code, answered)
    if run.rule == "adaptive":
        return state.vote, _first_selection(state, run, model)
    return state.vote, state.vote.decide(state.groups)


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
    confusion: np.ndarray  # as in `Outcome`

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "Score":
        """Add up one outcome or more."""
        listed = list(outcomes)
        right = sum(outcome.right for outcome in listed)
        return cls(len(listed), right, np.sum([outcome.confusion for outcome in listed], axis=0))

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


def score_events(outcomes: list[Outcome]) -> list[Event]:
    """What `score_rows` shows, as an event for each run and one for the total."""
    events: list[Event] = [
        RunScored(
            recording=outcome.run.name,
            target=outcome.target,
            item=outcome.chosen,
            right=outcome.right,
            **Score.of([outcome]).rates,
        )
        for outcome in outcomes
    ]
    total = Score.of(outcomes)
    events.append(Scored(runs=total.runs, right=total.right, **total.rates))
    return events
