"""A key or an accessibility switch in place of a headset: each press makes a blink in a simulated signal."""

import time

import numpy as np

from acquisition.simulated_amplifier import SimulatedAmplifier

RATE_HZ = 250.0
PEAK_AFTER_S = 0.16  # The blink peaks this long after the press, so that its rise is still to be sent.
WIDTH_S = 0.12  # at half height, like a quick blink
SIZE_UV = 250.0  # It stands far above the simulated background.
BOUNCE_S = 0.2  # A shaky hand presses twice, so a second press within this time is ignored.
# Some switch boxes type their key over and over while they are held. No hand keeps up so quick a pace.
REPEAT_S = 0.115
MIN_GAP_S = 0.33  # Closer blinks run together into a wave, which the engine takes for a bad signal.
MAX_READ = round(60 * RATE_HZ)  # samples: more than pile up while a session starts


class Switch:
    """A `device_reader.Device`, so that a switch reaches the engine by the same path as a headset."""

    name = "switch"
    rate_hz = RATE_HZ

    def __init__(self) -> None:
        self.labels = ["Fp1", "Fp2"]
        self._presses_s: list[float] = []
        self._pressed_s = -np.inf  # the last press that counted
        self._key_down_s = -np.inf  # the last press, counted or not
        self._blink_s = -np.inf  # when the last blink was, or is, to begin
        self.open()

    def open(self) -> None:
        self._amplifier = SimulatedAmplifier(RATE_HZ)
        self._start_s = time.monotonic()

    def press(self, at_s: float | None = None) -> None:
        """Note a press, which the next `read` makes into a blink. Any thread may call it.

        `at_s` is when it was made, if that is known. Only its distance from other presses counts, so it may
        be by any clock, even one that starts again.
        """
        now_s = time.monotonic()
        if at_s is None:
            at_s = now_s
        is_repeat = abs(at_s - self._key_down_s) < REPEAT_S
        self._key_down_s = at_s
        # A quick press waits for its turn, but only one does, so that the blinks stop when the hand does.
        if is_repeat or abs(at_s - self._pressed_s) < BOUNCE_S or now_s < self._blink_s:
            return
        self._pressed_s = at_s
        self._blink_s = max(now_s, self._blink_s + MIN_GAP_S)
        self._presses_s.append(self._blink_s)

    def read(self) -> np.ndarray:
        """The microvolts (channels, samples) that have fallen due."""
        while self._presses_s:
            self._amplifier.blink(self._presses_s.pop(0) - self._start_s + PEAK_AFTER_S, SIZE_UV, WIDTH_S)
        due = int((time.monotonic() - self._start_s) * RATE_HZ)
        return self._amplifier.read(min(due - self._amplifier.n_samples, MAX_READ))[: len(self.labels)]

    def close(self) -> None:
        pass
