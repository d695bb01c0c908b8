"""From the levels of a trigger channel to its codes, in a file or a stream."""

import math
import re
from collections.abc import Iterable

import numpy as np

# These mask the upper and the lower eight trigger inputs. Above them, BioSemi keeps the amplifier's state.
_UPPER = 0xFF00
_LOWER = 0x00FF
RESTING_SHARE = 0.99  # Inputs that are high for so much of the time are unconnected, or stuck.
# The lines of a port do not all turn at once. A level that lasts no longer than either is on its way.
SETTLING_S = 0.01
SETTLING_SAMPLES = 2
_NAME = re.compile(
    r"(status|trig(ger)?s?|trg|markers?|mrk|mkr|events?|stim(ulus)?|sti|ttl|dig(ital)?|din)"
    r"([\W_]*(ch|chan|channel|codes?|values?|in|input|line|port))?[\W_]*\d*",
    re.IGNORECASE,
)


def is_trigger(name: str) -> bool:
    """Whether a channel's name says that it holds codes, as `Status`, `MARKER` and `STI 014` do."""
    return bool(_NAME.fullmatch(name.strip()))


def as_lines(values: np.ndarray) -> np.ndarray:
    """The state of the sixteen inputs in each value."""
    return np.nan_to_num(values, posinf=0, neginf=0).round().astype(np.int64) & (_UPPER | _LOWER)


def _above_rest(levels: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """A whole channel's levels, which last so many samples each, with its state at rest taken for zero."""
    shares = np.bincount(levels & _UPPER, lengths) / lengths.sum()
    if 1 - shares[0] >= RESTING_SHARE:
        levels = levels ^ shares.argmax()
    lower = levels & _LOWER
    shares = np.bincount(lower, lengths) / lengths.sum()
    rest = int(shares.argmax())
    # A channel that holds each code until the next has no level to which it returns each time.
    if 1 - shares[0] < RESTING_SHARE or 3 * np.sum(lower == rest) <= len(levels):
        return levels
    if np.any(lower & ~rest):  # Some lines are stuck high.
        return levels & ~rest
    # All rest high. Either a code pulls its own lines low, or it is written as it is.
    pulses = lower[lower != rest]
    is_inverted = np.sum(pulses ^ rest) <= np.sum(pulses)
    return levels ^ rest if is_inverted else np.where(lower == rest, levels ^ rest, levels)


class TriggerLine:
    """Follows a channel that rests at zero, and gives each code once its lines have settled."""

    def __init__(self, rate_hz: float, level: int = 0) -> None:
        """`level` stood before the start, and is no cue."""
        self._settling_s = max(SETTLING_S, (SETTLING_SAMPLES + 0.5) / rate_hz)
        self._level = level
        self._since_s = 0.0
        self._settled = level
        self._onset_s: float | None = None  # of the changes that have not yet settled
        self._risen = 0  # every line that was high during them

    def feed(self, time_s: float, level: int) -> list[tuple[float, int]]:
        """(onset_s, code) of what is certain now. Give it at least each change of level, and the end."""
        found = []
        if self._onset_s is not None and time_s - self._since_s > self._settling_s:
            # A button on an upper input may be let go while a cue's code still stands.
            if self._level not in (self._settled, self._settled & _LOWER):
                found.append((self._onset_s, self._level))
            self._settled = self._level
            self._onset_s = None
        if level == self._level:
            return found
        self._level = level
        self._since_s = time_s
        if not level:
            if self._onset_s is not None and not self._settled:  # The whole pulse was brief.
                found.append((self._onset_s, self._risen))
            self._settled = 0
            self._onset_s = None
        elif self._onset_s is None:
            self._onset_s = time_s
            self._risen = level
        else:
            self._risen |= level
        return found


def codes_of_levels(blocks: Iterable[np.ndarray], rate_hz: float) -> list[tuple[int, int]]:
    """(sample, code) of each cue on a whole channel, which is given in blocks of `as_lines`."""
    starts: list[int] = []
    levels = [-1]  # No input has this level, so the first sample always starts a run.
    n_samples = 0
    for lines in blocks:
        turns = np.flatnonzero(np.diff(lines, prepend=levels[-1]))
        starts += (n_samples + turns).tolist()
        levels += lines[turns].tolist()
        n_samples += len(lines)
    codes = _above_rest(np.array(levels[1:]), np.diff(starts, append=n_samples)).tolist()
    line = TriggerLine(rate_hz, codes[0])
    return [
        (round(onset_s * rate_hz), code)
        for sample, level in zip([*starts, math.inf], [*codes, 0], strict=True)
        for onset_s, code in line.feed(sample / rate_hz, level)
    ]
