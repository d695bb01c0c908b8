"""One steady verdict on the signal, from the state of each electrode and from what the detector hears."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from acquisition.quality import OPEN_WINDOWS, WINDOW_S, Contact
from assist.events import Signal
from models.blinks.detection.traces import NOISE_RISES_S
from models.blinks.trouble.diagnosis import FADED_AFTER_S, DetectorStatus, Trouble

POOR_AFTER_S = 2.0  # a swallow or a frown is no poor contact
POOR_FOR_S = 15.0  # an electrode stays listed so long, so that one at the limit does not flicker
LOST_FOR_S = 1.5  # a lost signal stays so for three windows more, lest it flicker
REASONS = {
    "movement": "movement or a tremor hides the blinks",
    "rhythm": "a pulse or a tremor looks like blinks",
    "faded": "the signal has become too weak to show blinks",
}
BRAIN_WAVES_REASON = "large brain waves, as in sedation or deep sleep, hide faint blinks"


@dataclass(frozen=True)
class _Listing:
    """An electrode that the carer is told about."""

    worst: Contact
    until_s: float


class SignalWatch:
    """Says `ok`, `poor` (blinks are still heard) or `lost` (they are not), with the reason."""

    def __init__(self, names: Sequence[str], needed: Sequence[str]) -> None:
        """`needed` are a trained scorer's channels."""
        self._names = names
        self._needed = needed
        self.detector_status = DetectorStatus(())  # the detector's latest report
        self.restart()

    def restart(self) -> None:
        """After a gap, nothing is known of the electrodes."""
        self._bad_since_s: dict[str, float] = {}
        self._listed: dict[str, _Listing] = {}
        self._last_lost = Signal(-math.inf, "lost", "")
        self._is_first = True

    def verdict(self, now_s: float, contacts: Sequence[int]) -> Signal:
        """Call at each tick, with each electrode's `Contact`."""
        bad = {name: Contact(c) for name, c in zip(self._names, contacts, strict=True) if c >= Contact.NOISY}
        for channel in self.detector_status.loose:
            bad.setdefault(self._names[channel], Contact.NOISY)
        dead = {name for name, state in bad.items() if state >= Contact.SWAMPED}
        scorer_is_blind = 2 * len(dead.intersection(self._needed)) > len(self._needed)
        # This lasts until the detector finds other electrodes to stand in.
        blink_channels_dead = all(self._names[i] in dead for i in self.detector_status.channels)
        lost = self.detector_status.blinks_masked or scorer_is_blind or blink_channels_dead
        self._list(now_s, bad, at_once=lost or self._is_first)
        self._is_first = False
        if self.detector_status.trouble in REASONS and not scorer_is_blind:
            signal = self._by_detector(now_s, lost)
        else:
            signal = self._by_electrodes(now_s, lost)
        # The carer can mend an electrode and not the waves, so these are told only when all else is well.
        if signal.state == "ok" and self.detector_status.trouble is Trouble.BRAIN_WAVES:
            signal = Signal(now_s, "poor", BRAIN_WAVES_REASON, Trouble.BRAIN_WAVES.value)
        if lost:
            self._last_lost = signal
        if now_s < self._last_lost.time_s + LOST_FOR_S:
            return replace(self._last_lost, time_s=now_s)
        return signal

    def _by_detector(self, now_s: float, lost: bool) -> Signal:
        trouble = str(self.detector_status.trouble)
        # Movement and fading show only in the background, so they have lasted a while.
        for_s = {"movement": min(NOISE_RISES_S, now_s), "faded": FADED_AFTER_S}.get(trouble)
        return Signal(now_s, "lost" if lost else "poor", REASONS[trouble], trouble, for_s=for_s)

    def _by_electrodes(self, now_s: float, lost: bool) -> Signal:
        states = {name: self._listed[name].worst for name in self._names if name in self._listed}
        if not states and not lost:
            return Signal(now_s, "ok", "")
        reason = ", ".join(f"{name} is {state}" for name, state in states.items())
        cause = "stream" if Contact.STUCK in states.values() else "electrodes"
        # An electrode is known to be off only after several windows.
        for_s = OPEN_WINDOWS * WINDOW_S if lost and Contact.OFF in states.values() else None
        return Signal(now_s, "lost" if lost else "poor", reason, cause, list(states), for_s)

    def _list(self, now_s: float, bad: dict[str, Contact], at_once: bool) -> None:
        """Bring the list of electrodes in trouble up to date. Unless `at_once`, a trouble must last first."""
        self._bad_since_s = {name: self._bad_since_s.get(name, now_s) for name in bad}
        self._listed = {name: entry for name, entry in self._listed.items() if now_s < entry.until_s}
        for name, state in bad.items():
            listing = self._listed.get(name)
            if at_once or listing or now_s >= self._bad_since_s[name] + POOR_AFTER_S:
                worst = max(state, listing.worst) if listing else state
                # A lead that was plugged back in is well at once; noise comes and goes.
                lasts_s = POOR_FOR_S if worst <= Contact.SWAMPED else LOST_FOR_S
                self._listed[name] = _Listing(worst, now_s + lasts_s)
