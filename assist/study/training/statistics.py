"""The measures of a paper: AUC, a paired test, and the information transfer rate."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy
from scipy.stats import wilcoxon
from sklearn.metrics import roc_auc_score, roc_curve

from assist.study.training.scores import Outcome, ScoredCue, vote_of

MIN_PAIRS = 6  # With fewer, a two-sided signed-rank test cannot give a p below 0.05, whatever the data.
FALSE_RATES = np.linspace(0, 1, 201)  # at which ROC curves are sampled, so that they can be averaged


def _labels_and_scores(outcomes: Sequence[Outcome]) -> tuple[list[bool], list[float]] | None:
    cues = [cue for outcome in outcomes for cue in outcome.cues]
    labels = [cue.is_target for cue in cues]
    return (labels, [cue.score for cue in cues]) if len(set(labels)) == 2 else None


def auc(outcomes: Sequence[Outcome]) -> float | None:
    """The area under the ROC curve of their cues, or None unless there are both targets and others."""
    data = _labels_and_scores(outcomes)
    return float(roc_auc_score(*data)) if data else None


def roc(outcomes: Sequence[Outcome]) -> np.ndarray | None:
    """The true positive rate at each of `FALSE_RATES`, or None where `auc` is."""
    data = _labels_and_scores(outcomes)
    return np.interp(FALSE_RATES, *roc_curve(*data)[:2]) if data else None


def signed_rank_p(differences: Sequence[float]) -> float | None:
    """Wilcoxon's two-sided p, or None if no pair differs."""
    return float(wilcoxon(differences).pvalue) if any(differences) else None


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Each p, corrected for the number of tests by Holm's method. None is a test that found no difference."""
    ranked = sorted(p for p in p_values if p is not None)
    scaled = [p * (len(p_values) - rank) for rank, p in enumerate(ranked)]
    return [None if p is None else min(1.0, max(scaled[: ranked.index(p) + 1])) for p in p_values]


def bits_per_choice(n_items: int, accuracy: float) -> float:
    """Wolpaw's log2 N + P log2 P + (1 − P) log2((1 − P) / (N − 1)). At chance or below there are none."""
    if accuracy <= 1 / n_items:
        return 0.0
    error = 1 - accuracy
    return float(
        (np.log(n_items) + xlogy(accuracy, accuracy) + xlogy(error, error / (n_items - 1))) / np.log(2)
    )


class EarlyChoice(NamedTuple):
    """What the first few repetitions of a run's cues would have chosen."""

    best_is_target: float  # 1 if the target has the best mean score; a tie shares that 1 out
    vote_is_right: bool  # The vote selects nothing while it is in doubt.
    duration_s: float  # of so many cues, at the run's usual pace


def repetitions_of(outcome: Outcome) -> int:
    """How often the usual cue was shown. It is 0 for averages, which cannot be cut short."""
    if len(outcome.run.times_s) < 2:
        return 0
    return int(np.median(list(Counter(outcome.run.codes).values())))


def choice_after(outcome: Outcome, repetitions: int) -> EarlyChoice:
    """The choice by the first so many cues of each code."""
    run = outcome.run
    groups = run.layout.groups(run.paradigm)
    codes = np.array(run.codes)
    early = {i for code in groups for i in np.flatnonzero(codes == code)[:repetitions].tolist()}
    cues = [cue for cue in outcome.cues if cue.number in early]
    means = np.array(
        [_mean_score([c for c in cues if item in groups[c.code]]) for item in range(len(run.layout.items))]
    )
    best = np.flatnonzero(means == means.max())
    decision = vote_of(cues).decide(groups)
    return EarlyChoice(
        (run.target in best) / len(best),
        decision is not None and decision.item == run.target,
        len(early) * float(np.median(np.diff(run.times_s))),
    )


def _mean_score(cues: Sequence[ScoredCue]) -> float:
    return float(np.mean([cue.score for cue in cues])) if cues else -np.inf
