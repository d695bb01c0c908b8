"""Which sample was being taken at a given moment of LSL's clock, and at what rate they really come."""

from collections import deque
from statistics import median

import numpy as np

FOREIGN_S = 60.0  # a stamp this far from now is on some other clock
STEP_S = 0.2  # no marker is sent so long after its stamp
CREEP_S = 1e-5  # for each chunk
WINDOW_S = 4.0
SLIP_S, SLIP_FOR_S = 0.06, 1.0  # stamps that stay so late for so long: a few samples are missing
JUMP_S = 0.6  # later than any burst, and too much to bridge
SPAN_S, SPANS = 2.0, 5  # the rate is the median of these, so a loss in one does not count
WRONG_SHARE = 0.08  # a smaller error is made up as lost samples are
MOST_TIMES = 5.0  # beyond it the stamps are wrong, and not the rate


class SenderClock:
    """Some connectors stamp in Unix time, which has an offset from LSL's clock, and may be set."""

    def __init__(self) -> None:
        self._shift_s: float | None = None
        self._expected_s = self._last_s = -np.inf

    def expect(self, shift_s: float) -> None:
        """Unix time's offset, where the sender shares it. Stamps that have waited cannot show it."""
        self._expected_s = shift_s

    def local_s(self, stamps_s: np.ndarray, now_s: float, fresh: bool = False) -> float:
        """The last stamp on LSL's clock. `fresh` vouches that it was sent just now."""
        behind_s = now_s - stamps_s[-1]
        set_back = np.diff(stamps_s, prepend=self._last_s).min() < -SLIP_S / 2
        self._last_s = stamps_s[-1]
        if self._shift_s is None:
            shared = not fresh and 0 < behind_s - self._expected_s < FOREIGN_S
            self._shift_s = 0.0 if abs(behind_s) < FOREIGN_S else self._expected_s if shared else behind_s
        elif self._shift_s and (set_back or (fresh and behind_s > self._shift_s + STEP_S)):
            self._shift_s = behind_s
        elif self._shift_s:  # the quickest delivery so far shows the offset; let it creep, for drift
            self._shift_s = min(self._shift_s + CREEP_S, behind_s)
        return float(stamps_s[-1] + self._shift_s)


class SampleClock:
    """Stamps can be late, in bursts, but are seldom early, so the earliest recent one is trusted.

    The short window follows an amplifier whose true rate differs from its nominal one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._origins: deque[tuple[int, float]] = deque()  # (sample, implied time of sample 0), rising

    def reset(self) -> None:
        self._origins.clear()

    def late_s(self, sample: int, stamp_s: float) -> float:
        """How late this stamp is: by a slow delivery, or because samples before it are missing."""
        return stamp_s - sample / self._rate_hz - self._origins[0][1] if self._origins else 0.0

    def observe(self, sample: int, stamp_s: float) -> None:
        """Take the stamp of a chunk's last sample."""
        origin_s = stamp_s - sample / self._rate_hz
        while self._origins and self._origins[-1][1] >= origin_s:
            self._origins.pop()
        self._origins.append((sample, origin_s))
        while self._origins[0][0] < sample - WINDOW_S * self._rate_hz:
            self._origins.popleft()

    def sample_at(self, stamp_s: float) -> int | None:
        return round((stamp_s - self._origins[0][1]) * self._rate_hz) if self._origins else None


class RateMeter:
    def __init__(self, declared_hz: float) -> None:
        self._declared_hz = declared_hz
        self._rates_hz: deque[float] = deque(maxlen=SPANS)
        self._since_s: float | None = None
        self._count = 0

    def observe(self, n_samples: int, stamp_s: float) -> None:
        self._count += n_samples
        if self._since_s is not None and stamp_s >= self._since_s + SPAN_S:
            self._rates_hz.append(self._count / (stamp_s - self._since_s))
        elif self._since_s is not None and stamp_s >= self._since_s - SPAN_S:
            return
        self._since_s, self._count = stamp_s, 0

    @property
    def other_hz(self) -> float | None:
        """The true rate, if it is steady and plainly not the declared one."""
        if len(self._rates_hz) < SPANS:
            return None
        rate_hz = median(self._rates_hz)
        steady = sum(abs(each / rate_hz - 1) < WRONG_SHARE / 2 for each in self._rates_hz) >= SPANS - 1
        times = max(rate_hz / self._declared_hz, self._declared_hz / rate_hz)
        return float(round(rate_hz)) if steady and 1 + WRONG_SHARE < times < MOST_TIMES else None
