"""Notices a run whose blinks do not follow the target that is stated for it."""

from collections.abc import Iterable, Iterator

from assist.conversation.calibration import FOLLOWING_ODDS
from assist.study.training.runs import Run
from models.blinks.learning.calibration import fit_answers

MIN_TARGET_CUES = 5  # With fewer, even blinks that follow them may not reach `FOLLOWING_ODDS`.


def target_warnings(runs: Iterable[Run]) -> Iterator[str]:
    """One for each run that would teach a classifier the wrong thing."""
    for run in runs:
        if run.target is None or run.is_lesson or run.blinked_at == run.target:
            continue
        start = f"The blinks of {run.name} do not follow its target, {run.layout.items[run.target]}"
        if run.blinked_at is not None:
            yield f"{start}, but {run.layout.items[run.blinked_at]}. Check the target and the board."
        elif (
            not run.averaged
            and run.is_target.sum() >= MIN_TARGET_CUES
            and fit_answers([run.calibration_run]).odds <= FOLLOWING_ODDS
        ):
            yield f"{start}. Check the target and the electrodes, or leave the run out."
