"""Which sample was being taken at a given moment of LSL's clock."""

from collections import deque

WINDOW_S = 4.0
JUMP_S = 0.6  # later than any burst: samples are missing
SLIP_S = 0.06  # late by this much for a whole second: a few are missing
_SLIP_FOR_S = 1.0


class SampleClock:
    """Stamps can be late, in bursts, but are seldom early, so the earliest recent one is trusted.

    The short window follows an amplifier whose true rate differs from its nominal one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._origins: deque[tuple[int, float]] = deque()  # (sample, implied time of sample 0), rising
        self.on_time_sample = 0
        self.late = False  # the last stamp was: by a slow delivery, or because samples are missing

    def reset(self) -> None:
        self._origins.clear()

    def observe(self, sample: int, stamp_s: float) -> bool:
        """Take the stamp of a chunk's last sample. False means that samples went missing."""
        origin_s = stamp_s - sample / self._rate_hz
        late_s = origin_s - self._origins[0][1] if self._origins else 0.0
        if late_s < SLIP_S:
            self.on_time_sample = sample
        unbroken = late_s < JUMP_S and sample - self.on_time_sample < _SLIP_FOR_S * self._rate_hz
        if not unbroken:
            self.reset()
            self.on_time_sample = sample
        self.late = self.on_time_sample != sample
        while self._origins and self._origins[-1][1] >= origin_s:
            self._origins.pop()
        self._origins.append((sample, origin_s))
        while self._origins[0][0] < sample - WINDOW_S * self._rate_hz:
            self._origins.popleft()
        return unbroken

    def sample_at(self, stamp_s: float) -> int | None:
        return round((stamp_s - self._origins[0][1]) * self._rate_hz) if self._origins else None
