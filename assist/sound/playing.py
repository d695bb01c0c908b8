"""Makes and plays WAV files, with what each system brings."""

import shutil
import subprocess
import sys
import threading
import wave
from pathlib import Path

import numpy as np

PATIENCE_S = 10.0
_PLAYERS = (["afplay"], ["paplay"], ["pw-play"], ["aplay", "-q"])
# pyttsx3 must own its process's main thread.
_SYSTEM_VOICE = """
import sys, pyttsx3
engine = pyttsx3.init()
for voice in engine.getProperty("voices"):
    if any(str(name).lower().startswith(sys.argv[2]) for name in voice.languages):
        engine.setProperty("voice", voice.id)
        break
engine.save_to_file(sys.stdin.buffer.read().decode(), sys.argv[1])
engine.runAndWait()
"""


class SoundError(Exception):
    pass


def synthesise(text: str, language: str, path: Path) -> None:
    """The text goes in by standard input, so it can never be taken for an option."""
    if shutil.which("espeak-ng"):
        command = ["espeak-ng", "-v", language, "-s", "155", "-b", "1", "-z", "--stdin", "-w", str(path)]
    else:
        command = [sys.executable, "-c", _SYSTEM_VOICE, str(path), language]
    try:
        plain = text.replace("[[", "[ [").encode(errors="replace")  # espeak reads [[…]] as phonemes
        subprocess.run(command, input=plain, capture_output=True, timeout=PATIENCE_S, check=True)
        if path.stat().st_size <= 44:
            raise OSError
    except (OSError, subprocess.SubprocessError) as error:
        raise SoundError("no voice works; install espeak-ng") from error


def write_beeps(path: Path) -> None:
    times_s = np.arange(int(0.22 * 22050)) / 22050
    beeps = [np.sin(2 * np.pi * hz * times_s) * np.hanning(len(times_s)) ** 0.2 for hz in (880, 660, 880)]
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 22050, 0, "NONE", ""))
        file.writeframes((28_000 * np.concatenate(beeps)).astype("<i2").tobytes())


def _duration_s(path: Path) -> float:
    try:
        with wave.open(str(path)) as file:
            return file.getnframes() / file.getframerate()
    except (wave.Error, EOFError):
        return 0.0  # macOS writes AIFF, and its player waits by itself


def play(path: Path, cut: threading.Event) -> None:
    """Until the sound ends, or `cut` is set."""
    if sys.platform == "win32":
        import winsound

        try:
            winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_ASYNC | winsound.SND_NODEFAULT)
            cut.wait(_duration_s(path) + 0.1)
            winsound.PlaySound(None, 0)
        except RuntimeError as error:
            raise SoundError("the loudspeaker does not work; check the sound settings") from error
    elif not any(shutil.which(player[0]) and _play_with(player, path, cut) for player in _PLAYERS):
        raise SoundError("nothing can be played; check the loudspeaker, and that alsa-utils is installed")


def _play_with(player: list[str], path: Path, cut: threading.Event) -> bool:
    duration_s, waited_s = _duration_s(path), 0.0
    quiet = subprocess.DEVNULL
    with subprocess.Popen([*player, str(path)], stdin=quiet, stdout=quiet, stderr=quiet) as process:
        while not cut.wait(0.01):
            waited_s += 0.01
            status = process.poll()
            if status or (status == 0 and waited_s > duration_s) or waited_s > duration_s + PATIENCE_S:
                process.kill()
                return status == 0
        process.kill()
    return True
