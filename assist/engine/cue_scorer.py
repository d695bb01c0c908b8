"""Says of each single cue whether it was answered. The vote counts these, and training keeps their epochs."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from assist.engine.frontend import FrontEnd
from assist.engine.inputs import Cue
from assist.engine.rounds import DecodingLog, RoundState, Trial
from models.blinks.detector import Blink
from models.blinks.person import is_answered
from models.model import Model

ANSWER_WAIT_S = 2.0  # a quick person's late, slow blink is over by then
# Each reaches well past that wait at the quickest pace.
KEPT_CUES = 32
KEPT_BLINKS = 16


@dataclass(frozen=True)
class CueToScore:
    """A cue whose answer is still to come. It counts for its own round, even if another has begun."""

    cue: Cue
    round: RoundState


class CueScorer:
    """Goes by the classifier's epoch at the cue if the model was trained so, and otherwise by its blinks."""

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
        if self._model.scores_cues:
            answered = self._classify(*epoch) if epoch else None
            later = []
        else:
            shuts_s = [blink.shut_s for blink in self.blinks]
            answered = is_answered(time_s, self.cues_s, shuts_s, self._model.person)
            stretch = self._model.person.tempo.stretch  # the vote's recounts are in a quick person's time
            later = [
                ((b.shut_s - time_s) / stretch, b.amplitude_uv) for b in self.blinks if b.shut_s > time_s
            ]
        if answered is None:
            return
        waiting.round.vote.add(cue.code, answered, later)
        if self._log and epoch:
            self._log.trials.append(Trial(waiting.round, time_s, cue.code, answered, *epoch))

    def _classify(self, epoch_uv: np.ndarray, usable: np.ndarray) -> bool | None:
        """None if too few of the classifier's electrodes were usable."""
        picks = self._front.picks
        (log_odds,) = self._model.log_odds(epoch_uv[np.newaxis, picks], usable[np.newaxis, picks])
        return None if np.isnan(log_odds) else bool(log_odds > 0)
