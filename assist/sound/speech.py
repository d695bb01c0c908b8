"""Makes speech into a WAV file, with espeak-ng or the system's own voice."""

import shutil
import subprocess
import sys
from pathlib import Path

from assist.sound.playing import PATIENCE_S, SoundError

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
