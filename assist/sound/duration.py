"""How long a recording of a voice lasts."""

import io
import math
import wave

from assist.sound.player import SoundError
from assist.sound.recordings import to_wav


def whole_seconds(data: bytes) -> int:
    """The length of a recording's file, rounded up, or 0 if it cannot be played."""
    try:
        with wave.open(io.BytesIO(to_wav(data))) as file:
            return math.ceil(file.getnframes() / file.getframerate())
    except SoundError:
        return 0
