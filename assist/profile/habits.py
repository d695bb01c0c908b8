"""What the patient has set by blinks alone, and the words that they use."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.files.text import read_text
from assist.console import say
from assist.errors import UsageError

VERSION = 1
PACE_STEP, LIGHT_STEP = 1.25, 0.7


@dataclass
class Habits:
    slowness: float = 1.0  # times the usual pace
    brightness: float = 1.0
    words: dict[str, int] = field(default_factory=dict)

    def adjust(self, command: str) -> None:
        slowness = self.slowness * {":slower": PACE_STEP, ":faster": 1 / PACE_STEP}.get(command, 1)
        brightness = self.brightness * {":dimmer": LIGHT_STEP, ":brighter": 1 / LIGHT_STEP}.get(command, 1)
        # Within limits from which the patient can always find the way back.
        self.slowness, self.brightness = min(max(slowness, 0.4), 4.0), min(max(brightness, 0.24), 1.0)

    def to_bytes(self) -> bytes:
        return json.dumps({"version": VERSION, **asdict(self)}, indent=1).encode()


def load_habits(path: Path) -> Habits:
    if not path.exists():
        return Habits()
    try:
        stored = json.loads(read_text(path))
        if stored["version"] > VERSION:
            raise UsageError(f"{path} is from a newer version of Blinkspeak. Update this one.")
        words = {str(word): int(count) for word, count in stored["words"].items()}
        habits = Habits(float(stored["slowness"]), float(stored["brightness"]), words)
    except (SourceError, ValueError, KeyError, TypeError, AttributeError):
        aside = path.replace(path.with_suffix(".damaged"))
        say(
            f"Warning: {path} is damaged. It is set aside as {aside.name}, and the patient's words "
            "start afresh."
        )
        return Habits()
    habits.adjust("")
    return habits
