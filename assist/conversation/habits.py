"""What the patient has set by blinks alone, and what they tend to say."""

from dataclasses import dataclass, field

PACE_STEP, LIGHT_STEP = 1.25, 0.7


@dataclass
class Habits:
    slowness: float = 1.0  # times the usual pace
    brightness: float = 1.0
    words: dict[str, int] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)  # the latest last
    draft: str = ""  # the message that is being spelt
    uses: dict[str, float] = field(default_factory=dict)  # of each "board/item"

    def adjust(self, command: str) -> None:
        """Follow a command such as ":slower". Any other only brings the values within their limits."""
        slowness = self.slowness * {":slower": PACE_STEP, ":faster": 1 / PACE_STEP}.get(command, 1)
        brightness = self.brightness * {":dimmer": LIGHT_STEP, ":brighter": 1 / LIGHT_STEP}.get(command, 1)
        # Within limits from which the patient can always find the way back.
        self.slowness, self.brightness = min(max(slowness, 0.4), 4.0), min(max(brightness, 0.24), 1.0)
