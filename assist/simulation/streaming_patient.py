"""A simulated patient on real LSL: it streams EEG, watches the markers, and blinks at what it wants."""

import json
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from acquisition.lsl.discovery import LOOK_S
from acquisition.lsl.outlets import signal_outlet
from acquisition.simulated_amplifier import SimulatedAmplifier
from assist.simulation.responder import Responder
from models.blinks.gestures.quick import CALL_S, WAKE_BLINKS
from models.blinks.learning.tempo import QUICK_RECOVERY_S

CHUNK_S = 0.1  # A session's work goes by the chunk, so shorter ones would slow tests that run many at once.
LISTEN_S = 0.1  # The thread that watches the markers checks this often whether it should stop.

# A deliberate blink. Its size and width differ from blink to blink, as a real one's do.
WIDTH_FACTORS = (0.9, 1.1)
SIZE_SPREAD_UV = 25  # This is the standard deviation, of natural blinks too.
SETTLING_S = 0.4  # No natural blink comes this soon after a deliberate one has ended.

# A natural blink is smaller and briefer.
NATURAL_UV = 160
NATURAL_WIDTHS_S = (0.11, 0.16)
FIRST_NATURAL_S = 2.0
NATURAL_EVERY_S = 5.0  # This is the mean gap, which makes twelve a minute.
MIN_NATURAL_GAP_S = 0.5
PLANNED_AHEAD_S = 0.3  # It is planned this long before its peak, so that its rise is not yet streamed.

# A gesture is a run of quick blinks.
QUICK_S = 0.4  # This is the time from one peak to the next.
QUICK_WIDTH_S = 0.14
GESTURE_DELAY_S = 1.0  # The lids are still for this long before the patient decides on one, and after.
CALM_S = 2.0  # A new signal gets this long first, since blinking that fills it from its start is movement.
SPARE_BLINKS = 4  # A call goes on for this many more than it needs, in case some are missed.
RETRY_S = 3.0  # A wake is tried again once the screen has stayed dark for this long.
WAKE = ":wake"
CALL = ":call"
GESTURES = {WAKE: WAKE_BLINKS, CALL: round(CALL_S / QUICK_S) + SPARE_BLINKS}  # Each has so many blinks.
# A slow patient's gestures are at their own best pace.
SLOW_GAPS = (1.0, 1.3)  # These are the least and the most gap, as multiples of their recovery.
TRIED_CALL_BLINKS = 10  # In a calibration, where no mark comes, their call has so many.


@dataclass(frozen=True)
class Manner:
    """How the patient blinks on purpose. The first three are as in `Responder`."""

    latency_s: float = Responder.latency_s
    jitter_s: float = Responder.jitter_s
    recovery_s: float = Responder.recovery_s
    width_s: float = 0.19
    size_uv: float = 230

    @property
    def is_slow(self) -> bool:
        """Whether the quick gestures are beyond them."""
        return self.recovery_s > QUICK_RECOVERY_S


# No timing has been published for the blinks of slow patients, so the last two are assumptions.
MANNERS = {
    "quick": Manner(),
    "slow": Manner(1.0, 0.15, 1.2, 0.2, NATURAL_UV),
    "very slow": Manner(1.6, 0.25, 2.0, 0.34, NATURAL_UV),
}


class StreamingPatient(threading.Thread):
    """Works through `wants`, which are items' ids or keys of GESTURES. More may be added while it runs."""

    def __init__(
        self,
        name: str,
        marker_query: str,
        wants: Iterable[str],
        seed: int,
        rate_hz: float = 250.0,
        source_id: str = "",
        tempo: str = "quick",
    ) -> None:
        """`marker_query` is an LSL predicate for the session's markers, and `tempo` a key of MANNERS."""
        super().__init__(daemon=True)
        self.wants = deque(wants)
        self.amplifier = SimulatedAmplifier(rate_hz, seed)
        self._manner = manner = MANNERS[tempo]
        self.responder = Responder(
            np.random.default_rng([seed, 1]), manner.latency_s, manner.jitter_s, recovery_s=manner.recovery_s
        )
        self._rng = np.random.default_rng([seed, 2])
        self._outlet = signal_outlet(name, self.amplifier.names, rate_hz, source_id or name)
        self._query = marker_query
        # Each event from the marker stream waits here with its time.
        self._seen: deque[tuple[dict[str, Any], float]] = deque()
        self._stopping = threading.Event()
        self._prompted = ""  # A calibration has asked for this item.
        self._screen_rests = False
        self._is_waking = False  # The wake gesture has been made, so the mark is to be answered.
        self._is_calling = False  # A slow call is going on, until it has rung.
        self._is_confirming = False  # The mark asks whether that call is meant.
        self._run_s = -np.inf  # The last blink of a slow gesture peaks then.
        self._cue_s = -np.inf  # The last cue that it wanted to answer was shown then.
        self._session_seen = False
        self._start_s = pylsl.local_clock()
        self._natural_s = FIRST_NATURAL_S  # The next natural blink peaks then.
        self._busy_s = 0.0  # Until then the lids are doing something on purpose.

    @property
    def time_s(self) -> float:
        """Seconds since the stream's first sample."""
        return float(pylsl.local_clock() - self._start_s)

    def run(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()
        while not self._stopping.wait(CHUNK_S):
            while self._seen:
                self._see(*self._seen.popleft())
            if self._is_calling:
                self._keep_calling()
            elif self._gesture_is_due():
                self._make_wanted_gesture()
            self._blink_naturally()
            self._push_samples()
        del self._outlet  # This takes the stream off the network.

    @property
    def _want(self) -> str:
        return self.wants[0] if self.wants else ""

    def _gesture_is_due(self) -> bool:
        ready = self._session_seen and self.time_s > self._busy_s + GESTURE_DELAY_S
        if self._is_waking:
            return (
                self.time_s
                > max(self._busy_s, self._cue_s) + RETRY_S * self._manner.latency_s / Manner.latency_s
            )
        return ready and (self._want == CALL or (self._want == WAKE and self._screen_rests))

    def _make_wanted_gesture(self) -> None:
        name = WAKE if self._is_waking else self.wants.popleft()
        self._is_waking = name == WAKE
        self._is_calling = name == CALL and self._manner.is_slow
        if not self._is_calling:
            self._gesture(name, self.time_s)

    def _keep_calling(self) -> None:
        """Blink on, one blink at a time, so as to stop when the mark comes."""
        least_s = max(self._run_s, self._busy_s - SETTLING_S - self._manner.width_s) + self._manner.recovery_s
        if not self._is_confirming and self.time_s > least_s - GESTURE_DELAY_S / 2:
            self._blink_in_run(max(self._run_s + self._slow_gap_s(), self.time_s + GESTURE_DELAY_S / 2))

    def _slow_gap_s(self) -> float:
        return self._manner.recovery_s * self._rng.uniform(*SLOW_GAPS)

    def _blink_in_run(self, peak_s: float) -> None:
        self._run_s = peak_s
        self._blink(peak_s, self._manner.width_s)
        self.responder.blinked(peak_s)

    def _push_samples(self) -> None:
        amplifier = self.amplifier
        samples_uv = amplifier.read(int(self.time_s * amplifier.rate_hz) - amplifier.n_samples)
        if samples_uv.size:
            last_stamp_s = self._start_s + (amplifier.n_samples - 1) / amplifier.rate_hz
            self._outlet.push_chunk(samples_uv.T.copy(), last_stamp_s)

    def stop(self) -> None:
        """End the stream, and wait until it has gone."""
        self._stopping.set()
        self.join()

    def _watch(self) -> None:
        """Collect the session's events, and find its marker stream again whenever that is lost."""
        while not self._stopping.is_set():
            try:
                for info in pylsl.resolve_bypred(self._query, timeout=LOOK_S)[:1]:
                    inlet = pylsl.StreamInlet(info, recover=False)
                    while not self._stopping.is_set():
                        sample, stamp_s = inlet.pull_sample(LISTEN_S)
                        if sample:
                            self._seen.append((json.loads(sample[0]), stamp_s - self._start_s))
            except (LostError, LslTimeoutError):
                time.sleep(LISTEN_S)

    def _see(self, event: dict[str, Any], time_s: float) -> None:
        """React to an event that happened at `time_s`."""
        if not self._session_seen or event["event"] == "signal":
            self._busy_s = max(self._busy_s, time_s + CALM_S)
        self._session_seen = True
        match event["event"]:
            case "prompt":
                self._prompted = event.get("item", "")
                if "gesture" in event:
                    self._gesture(f":{event['gesture']}", time_s)
            case "state":
                self._screen_rests = event["state"] == "resting"
                self._is_waking &= self._screen_rests
            case "calling":
                self._is_confirming = self._is_calling and event["state"] == "begun"
                self._is_calling &= event["state"] != "done"
            case "selection" | "practice":
                self.responder.saw_selection(time_s)
                if self.wants and self.wants[0] not in GESTURES:
                    self.wants.popleft()
            case "cue" if self._wants_cue(event["items"]):
                self._cue_s = time_s
                peak_s = self.responder.answer(time_s)
                if peak_s:
                    self._blink(peak_s, self._manner.width_s)

    def _wants_cue(self, items: list[str]) -> bool:
        if self._is_calling:
            return self._is_confirming
        return self._is_waking or (self._prompted or self._want) in items

    def _gesture(self, name: str, time_s: float) -> None:
        if self._manner.is_slow:
            self._run_s = time_s + GESTURE_DELAY_S
            for _ in range(WAKE_BLINKS if name == WAKE else TRIED_CALL_BLINKS):
                self._blink_in_run(self._run_s + self._slow_gap_s())
        else:
            for i in range(GESTURES[name]):
                self._blink(time_s + GESTURE_DELAY_S + QUICK_S * i, QUICK_WIDTH_S)

    def _blink(self, peak_s: float, width_s: float) -> None:
        size_uv = self._rng.normal(self._manner.size_uv, SIZE_SPREAD_UV)
        self.amplifier.blink(peak_s, size_uv, width_s * self._rng.uniform(*WIDTH_FACTORS))
        self._busy_s = max(self._busy_s, peak_s + width_s + SETTLING_S)

    def _blink_naturally(self) -> None:
        if self.time_s > self._natural_s - PLANNED_AHEAD_S:
            if self._natural_s > self._busy_s:
                size_uv = self._rng.normal(NATURAL_UV, SIZE_SPREAD_UV)
                self.amplifier.blink(self._natural_s, size_uv, self._rng.uniform(*NATURAL_WIDTHS_S))
            self._natural_s += MIN_NATURAL_GAP_S + self._rng.exponential(NATURAL_EVERY_S - MIN_NATURAL_GAP_S)
