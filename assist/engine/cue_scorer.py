"""Says of each single cue whether it was answered. The vote counts these, and training keeps their epochs."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assist.engine.frontend import FrontEnd
from assist.engine.inputs import Cue
from assist.engine.rounds import DecodingLog, RoundState, Trial
from models.blinks.detector import Blink
from models.blinks.learning.person import is_answered
from models.model import Model

ANSWER_WAIT_S = 2.0  # a quick person's late, slow blink is over by then
# Each reaches well past that wait at the quickest pace.
KEPT_CUES = 32
KEPT_BLINKS = 16


def score_cues(
    model: Model,
    times_s: Sequence[float],
    epochs: tuple[np.ndarray, np.ndarray] | None,
    all_cues_s: Sequence[float],
    blinks: Sequence[Blink],
) -> list[bool | None]:
    """Whether each of the cues at `times_s` was answered, or None where too little signal was usable.

    A model that was trained on the epochs at the cues goes by `epochs`, which are µV (cues, its channels,
    frames) and the usable electrodes (cues, its channels). Any other goes by the `blinks` that it has found.
    """
    if not model.scores_cues:
        shuts_s = [blink.shut_s for blink in blinks]
        return [is_answered(time_s, all_cues_s, shuts_s, model.person) for time_s in times_s]
    if epochs is None:
        return [None] * len(times_s)
    return [None if np.isnan(log_odds) else bool(log_odds > 0) for log_odds in model.log_odds(*epochs)]


@dataclass(frozen=True)
class CueToScore:
    """A cue whose answer is still to come. It counts for its own round, even if another has begun."""

    cue: Cue
    round: RoundState


class CueScorer:
    """Keeps the recent cues and blinks, and scores each cue once its answer is due."""

    def __init__(self, model: Model, front: FrontEnd, log: DecodingLog | None) -> None:
        self._model = model
        self._front = front
        self._log = log
        self.cues_s: deque[float] = deque(maxlen=KEPT_CUES)
        self.blinks: deque[Blink] = deque(maxlen=KEPT_BLINKS)  # those that the model's scorer found

    def due_sample(self, cue: Cue) -> int:
        """How many samples must be in before this cue can be scored."""
        wait_s = 0.0 if self._model.scores_cues else ANSWER_WAIT_S * self._model.person.tempo.stretch
        return max(self._front.epoch_due(cue.sample), cue.sample + round(wait_s * self._front.rate_hz))

    def score(self, waiting: CueToScore) -> None:
        """Add the cue to its round's vote, and to the log. One that cannot be scored counts for nothing."""
        cue = waiting.cue
        time_s = cue.sample / self._front.rate_hz
        epoch = self._front.epoch(cue.sample) if self._model.scores_cues or self._log else None
        own = np.s_[np.newaxis, self._front.picks]
        epochs = (epoch[0][own], epoch[1][own]) if epoch else None
        (answered,) = score_cues(self._model, [time_s], epochs, self.cues_s, self.blinks)
        if answered is None:
            return
        stretch = self._model.person.tempo.stretch  # the vote's recounts are in a quick person's time
        blinks = () if self._model.scores_cues else self.blinks
        later = [((b.shut_s - time_s) / stretch, b.amplitude_uv) for b in blinks if b.shut_s > time_s]
        waiting.round.vote.add(cue.code, answered, later)
        if self._log and epoch:
            self._log.trials.append(Trial(waiting.round, time_s, cue.code, answered, *epoch))
