"""Which sample was being taken at a given moment of LSL's clock, and at what rate they really come."""

from collections import deque
from statistics import median

import numpy as np

FOREIGN_S = 60.0  # A stamp this far from now is on some other clock.
STEP_S = 0.2  # No marker is sent so long after its stamp, so the sender's clock has been set.
CREEP_S = 1e-5  # The offset between two clocks may grow by this with each chunk, to follow their drift.
WINDOW_S = 4.0  # The earliest stamp within this time is trusted. It must be longer than a burst.
SLIP_S = 0.06  # A stamp that is less late than this is on time.
SLIP_FOR_S = 1.0  # If none is on time for this long, a few samples are missing.
JUMP_S = 0.6  # This is later than any burst, and too much to bridge.
SPAN_S = 2.0  # The rate is measured over spans of this length.
SPANS = 5  # It is the median of this many, so that a loss in one does not count.
WRONG_SHARE = 0.08  # A smaller error in the declared rate is made up as lost samples are.
MAX_TIMES = 5.0  # If the two rates differ by a larger factor, the stamps are wrong, and not the rate.


class SenderClock:
    """Some connectors stamp in Unix time, which has an offset from LSL's clock, and may be set."""

    def __init__(self) -> None:
        self._shift_s: float | None = None  # It is added to the stamps, and is 0 for a sender on LSL's clock.
        self._expected_s = -np.inf
        self._last_s = -np.inf

    def expect(self, shift_s: float) -> None:
        """Unix time's offset, where the sender shares it. Stamps that have waited cannot show it."""
        self._expected_s = shift_s

    def local_s(self, stamps_s: np.ndarray, now_s: float, fresh: bool = False) -> float:
        """The last stamp on LSL's clock. `fresh` vouches that it was sent just now."""
        behind_s = now_s - stamps_s[-1]
        set_back = np.diff(stamps_s, prepend=self._last_s).min() < -SLIP_S / 2
        self._last_s = stamps_s[-1]
        if self._shift_s is None:
            self._shift_s = self._first_shift_s(behind_s, fresh)
        elif self._shift_s and (set_back or (fresh and behind_s > self._shift_s + STEP_S)):
            self._shift_s = behind_s
        elif self._shift_s:  # The quickest delivery so far shows the offset.
            self._shift_s = min(self._shift_s + CREEP_S, behind_s)
        return float(stamps_s[-1] + self._shift_s)

    def _first_shift_s(self, behind_s: float, fresh: bool) -> float:
        if abs(behind_s) < FOREIGN_S:
            return 0.0
        if not fresh and 0 < behind_s - self._expected_s < FOREIGN_S:
            return self._expected_s
        return behind_s


class SampleClock:
    """Stamps can be late, in bursts, but are seldom early, so the earliest recent one is trusted.

    The short window follows an amplifier whose true rate differs from its nominal one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._origins: deque[tuple[int, float]] = deque()  # (sample, implied time of sample 0), rising

    def reset(self) -> None:
        """Forget the stamps so far, as after a gap."""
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
        """The number of the sample that was taken at this moment. None before any stamp."""
        return round((stamp_s - self._origins[0][1]) * self._rate_hz) if self._origins else None


class RateMeter:
    """Measures a stream's rate from its stamps, since some connectors declare a wrong one."""

    def __init__(self, declared_hz: float) -> None:
        self._declared_hz = declared_hz
        self._rates_hz: deque[float] = deque(maxlen=SPANS)
        self._since_s: float | None = None
        self._count = 0

    def observe(self, n_samples: int, stamp_s: float) -> None:
        """Take a chunk's length and the stamp of its last sample."""
        self._count += n_samples
        if self._since_s is not None:
            if self._since_s - SPAN_S <= stamp_s < self._since_s + SPAN_S:
                return
            if stamp_s > self._since_s:  # Otherwise the clock was set back, and this span tells nothing.
                self._rates_hz.append(self._count / (stamp_s - self._since_s))
        self._since_s = stamp_s
        self._count = 0

    @property
    def other_hz(self) -> float | None:
        """The true rate, if it is steady and plainly not the declared one."""
        if len(self._rates_hz) < SPANS:
            return None
        rate_hz = median(self._rates_hz)
        steady = sum(abs(each / rate_hz - 1) < WRONG_SHARE / 2 for each in self._rates_hz) >= SPANS - 1
        times = max(rate_hz / self._declared_hz, self._declared_hz / rate_hz)
        return float(round(rate_hz)) if steady and 1 + WRONG_SHARE < times < MAX_TIMES else None
