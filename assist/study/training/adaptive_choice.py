"""What the adaptive rule chooses from a run's recorded cues and blinks."""

import numpy as np

from assist.engine.answer_finder import answer_lag_s
from assist.engine.inputs import Round
from assist.study.training.runs import Run
from models.blinks.detector import Blink
from models.blinks.learner import Learner
from models.model import Model
from models.rules.adaptive import CLASSIFIER_SHARE, AdaptiveRule
from models.rules.evidence import Evidence


def adaptive_choice(run: Run, model: Model) -> int | None:
    """The index of the first item that the rule selects, if any.

    `run` must have the blinks that the model's scorer found: see `Run.heard_by`.
    """
    lag_s = answer_lag_s(model)
    answered_by_s = model.person.tempo.answered_by_s + lag_s
    groups = run.layout.groups(run.paradigm)
    learner = Learner(model.person)
    evidence = Evidence(model.person, Round.cue_lasts_s, lag_s)
    even_prior = np.ones(len(run.layout.items)).tolist()
    engaged = CLASSIFIER_SHARE if model.network else 1.0
    rule = AdaptiveRule(even_prior, evidence, run.times_s[0], engaged=engaged, caution=Round.caution)
    # The rule learns of each cue's code and of each blink when it would have done so live.
    # None stands for the run's end, at which it may decide once more.
    timeline: list[tuple[float, int | Blink | None]] = [(run.times_s[-1] + answered_by_s, None)]
    timeline += zip(run.times_s, run.codes, strict=True)
    timeline += [(blink.shut_s + lag_s, blink) for blink in run.blinks]
    for time_s, code_or_blink in sorted(timeline, key=lambda pair: pair[0]):
        if isinstance(code_or_blink, Blink):
            evidence.hear(learner.hear(code_or_blink))
        choice = rule.decide(time_s)
        if choice:
            return choice.item
        if isinstance(code_or_blink, int):
            rule.cue(time_s, groups.get(code_or_blink, ()))
    return None
