"""Plays WAV files, with what each system brings."""

import shutil
import subprocess
import sys
import threading
import wave
from importlib.resources import files
from pathlib import Path

from assist.errors import CausedError

# Playing this twentieth of a second of silence shows whether a loudspeaker that failed is back.
SILENCE = Path(str(files("blinkspeak_data") / "sounds" / "silence.wav"))
RECHECK_S = 5.0  # The loudspeaker is checked this often. Each check starts a few small programs.
PATIENCE_S = 10.0  # A synthesiser, or a player beyond its sound's length, has hung if it takes longer.
CLOSING_S = 2.0  # A thread whose sound has been cut gets this long to end.
_POLL_S = 0.01  # A player is polled this often, so that a sound is cut with no audible delay.
_PLAYERS = (["afplay"], ["paplay"], ["pw-play"], ["aplay", "-q"])
_BUSY_TRIES = 4  # A plain ALSA device takes one player at a time, and the bell may be holding it.
_BUSY_WAIT_S = 0.3  # This is shorter than the bell's pause, so that a try can fall within that.


class SoundError(CausedError):
    """Nothing can be heard. The message gives the cause and the remedy, as a clause."""


def _duration_s(path: Path) -> float:
    try:
        with wave.open(str(path)) as file:
            return file.getnframes() / file.getframerate()
    except (wave.Error, EOFError):
        return 0.0  # On macOS the voice writes AIFF, and the player waits by itself.


def play(path: Path, cut: threading.Event) -> None:
    """Play until the sound ends, or `cut` is set. Raises SoundError if it cannot be played."""
    if sys.platform == "win32":
        from assist.sound.wave_out import play_wave

        if not play_wave(path, cut, _POLL_S, _duration_s(path) + PATIENCE_S):
            raise SoundError("the loudspeaker does not work; check the sound settings", cause="no_sound")
        return
    for _ in range(_BUSY_TRIES):
        if any(shutil.which(player[0]) and _play_with(player, path, cut) for player in _PLAYERS):
            return
        cut.wait(_BUSY_WAIT_S)
    raise SoundError(
        "nothing can be played; check the loudspeaker, and that alsa-utils is installed", cause="no_sound"
    )


def trouble_playing(path: Path, cut: threading.Event) -> str:
    """Play as `play` does. Gives why that failed, as part of a sentence, or "" if it did not."""
    try:
        play(path, cut)
    except (SoundError, OSError) as error:
        return str(error)
    return ""


def _play_with(player: list[str], path: Path, cut: threading.Event) -> bool:
    """Gives whether this player worked."""
    duration_s = _duration_s(path)
    waited_s = 0.0
    quiet = subprocess.DEVNULL
    with subprocess.Popen([*player, str(path)], stdin=quiet, stdout=quiet, stderr=quiet) as process:
        while not cut.wait(_POLL_S):
            waited_s += _POLL_S
            status = process.poll()
            failed = bool(status)
            # A player may exit while the sound is still in the system's buffer.
            finished = status == 0 and waited_s > duration_s
            hung = waited_s > duration_s + PATIENCE_S
            if failed or finished or hung:
                process.kill()
                return status == 0
        process.kill()
    return True
