"""What the patient has set by blinks alone, and what they tend to say."""

import math
from dataclasses import dataclass, field

# What one selection multiplies the pace, the brightness or the volume by: just enough to be noticed.
PACE_STEPS = {":slower": 1.25, ":faster": 1 / 1.25}
LIGHT_STEPS = {":dimmer": 0.7, ":brighter": 1 / 0.7}
VOLUME_STEPS = {":softer": 1 / 1.5, ":louder": 1.5}
# Within these limits the patient can always find the way back.
MIN_SLOWNESS = 0.4
MAX_SLOWNESS = 4.0
MIN_BRIGHTNESS = 0.24
MIN_VOLUME = 1.5**-4  # 14 dB down is a quiet voice, and can still be heard beside the bed
MAX_VOLUME = 1.5**2  # more would only flatten the voice, since its peaks cannot rise


@dataclass
class Habits:
    """They are kept in the profile from session to session."""

    slowness: float = 1.0  # times the usual pace
    brightness: float = 1.0
    words: dict[str, int] = field(default_factory=dict)  # how often each was spelt
    sentences: list[str] = field(default_factory=list)  # the latest last
    uses: dict[str, float] = field(default_factory=dict)  # of each "board/item"
    volume: float = 1.0  # times the voice's usual amplitude
    # These two are not stored. They say how the stored habits stood when the session began.
    began_unread: bool = False  # they could not be read, so these began empty
    erased_at: float = 0.0  # the time of their last erasure

    def adjust(self, command: str) -> bool:
        """Follow a command such as ":slower", and give whether that changed anything.

        Any other command only brings the values within their limits.
        """
        before = (self.slowness, self.brightness, self.volume)
        volume = self.volume * VOLUME_STEPS.get(command, 1)
        slowness = self.slowness * PACE_STEPS.get(command, 1)
        brightness = self.brightness * LIGHT_STEPS.get(command, 1)
        self.slowness = min(max(slowness, MIN_SLOWNESS), MAX_SLOWNESS)
        self.brightness = min(max(brightness, MIN_BRIGHTNESS), 1.0)
        self.volume = min(max(volume, MIN_VOLUME), MAX_VOLUME)
        return not all(map(math.isclose, before, (self.slowness, self.brightness, self.volume)))
