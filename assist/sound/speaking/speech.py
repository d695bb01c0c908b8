"""Makes speech into a WAV file, with a Piper voice, espeak-ng or the system's own voice."""

import json
import re
import shutil
import subprocess
import sys
import threading
import wave
from collections.abc import Callable
from functools import cache
from pathlib import Path

from assist.sound.player import PATIENCE_S, SoundError
from assist.sound.speaking.pieces import letters_for
from assist.sound.speaking.scripts import standard_tag, without_region
from assist.worker import Worker, WorkerError

PIPER_S_PER_LETTER = 0.15  # Beyond PATIENCE_S. The largest voice takes a third of this on an idle core.
LOADING_S = 120.0  # A Piper voice that takes longer to load counts as failed.
PIPER_TRIES = 3  # Piper is started this often at most, and then the plain voice stays.
WORDS_PER_MINUTE = 155  # This is a little slower than espeak-ng's own 175.
SYSTEM_VOICE = (sys.executable, "-P", "-m", "assist.sound.speaking.system_voice")


def has_espeak() -> bool:
    """Whether the plain voice is espeak-ng, and not the system's own."""
    return bool(shutil.which("espeak-ng"))


def advice_on_voices() -> str:
    """How to get a voice, as part of a sentence."""
    return "install espeak-ng" if sys.platform == "linux" else "add one in the computer's speech settings"


@cache
def _installed_languages(with_espeak: bool) -> frozenset[str]:
    """Raises if the list cannot be had, so that a failure is not remembered."""
    command = ("espeak-ng", "--voices") if with_espeak else SYSTEM_VOICE
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_S, check=True
    )
    listing = done.stdout.decode(errors="replace").lower()
    if with_espeak:
        # A row has its language after a priority, and may end in others, as in "(zh-cmn 5)(zh 5)".
        return frozenset(re.findall(r"(?m)(?:^ *\d+ +|\()([a-z][a-z0-9-]+) ", listing))
    return frozenset(without_region(standard_tag(name)) for name in listing.split()) - {""}


def plain_voice(language: str) -> str:
    """What to ask the plain voice for, to hear this language: with its region if it can. Nothing if none."""
    try:
        known = _installed_languages(has_espeak())
    except (OSError, subprocess.SubprocessError):
        return ""
    return next((name for name in (language, without_region(language)) if name in known), "")


def synthesise(text: str, language: str, path: Path) -> None:
    """Write `text` as speech to `path`, in the plain voice. Raises SoundError if there is none.

    The text goes in by standard input, so it can never be taken for an option.
    """
    if has_espeak():
        # With "-b 1" the text is UTF-8, and "-z" leaves out the pause after the last sentence.
        options = ["-v", language, "-s", str(WORDS_PER_MINUTE), "-b", "1", "-z"]
        command = ["espeak-ng", *options, "--stdin", "-w", str(path)]
    else:
        command = [*SYSTEM_VOICE, str(path), language]
    try:
        plain = text.encode(errors="replace")
        subprocess.run(command, input=plain, capture_output=True, timeout=PATIENCE_S, check=True)
        if path.stat().st_size <= 44:  # A WAV's header, with no sound after it.
            raise OSError
    except (OSError, subprocess.SubprocessError) as error:
        raise SoundError(f"no voice works; {advice_on_voices()}", cause="no_voice") from error


class Piper:
    """A natural voice, from its .onnx file. It is made by a `Worker`, in a process of its own."""

    def __init__(self, path: str) -> None:
        import onnxruntime
        from piper import PiperConfig, PiperVoice

        onnxruntime.disable_telemetry_events()  # Windows' own tracing ignores the environment variable.
        options = onnxruntime.SessionOptions()
        # More threads would take the window's core, and spin on a busy computer.
        options.intra_op_num_threads = 1
        self._voice = PiperVoice(
            session=onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"]),
            config=PiperConfig.from_dict(json.loads(Path(f"{path}.json").read_bytes())),
        )

    def language(self) -> str:
        """The language that it was trained on, as espeak-ng names it."""
        return str(self._voice.config.espeak_voice)

    def write(self, text: str, path: Path) -> bool:
        """Write `text` as a WAV file. Gives whether there was anything in it that the voice can say."""
        chunks = list(self._voice.synthesize(text))
        if chunks:
            with wave.open(str(path), "wb") as file:
                file.setnchannels(1)
                file.setsampwidth(chunks[0].sample_width)
                file.setframerate(chunks[0].sample_rate)
                file.writeframes(b"".join(chunk.audio_int16_bytes for chunk in chunks))
        return bool(chunks)


class Synthesiser:
    """The chosen voice. The plain one speaks while that is loading, if it fails, and in other languages."""

    def __init__(self, language: str, piper_path: Path | None, warn: Callable[[str], None]) -> None:
        self._language = language
        self._piper_path = piper_path
        self._warn = warn
        self._worker: Worker | None = None
        self._piper_language = language
        self._lock = threading.Lock()
        self._tries = 0
        self.settled = threading.Event()  # It is set once Piper has loaded, has failed, or is not wanted.
        self._start()

    @property
    def name(self) -> str:
        """Which voice would speak now: "piper" or "plain"."""
        return "piper" if self._worker else "plain"

    def _start(self) -> None:
        self._tries += 1
        if self._piper_path and self._tries <= PIPER_TRIES:
            threading.Thread(target=self._load, daemon=True).start()
        else:
            self.settled.set()

    def _load(self) -> None:
        try:
            worker = Worker(f"{__name__}.Piper", str(self._piper_path))
            worker.wait(LOADING_S)
            trained_on = standard_tag(worker.call("language", timeout_s=LOADING_S))
            self._piper_language = without_region(trained_on) or self._language
            self._worker = worker
            if self._piper_language != self._language:
                self._warn(
                    f'The chosen voice is for the language "{self._piper_language}", so the plain one speaks '
                    f'"{self._language}". Choose another voice.'
                )
        except (WorkerError, OSError) as error:
            self._warn(
                f"The chosen voice cannot be loaded ({error}), so the plain one speaks. Fetch it again."
            )
        self.settled.set()

    def write(self, text: str, path: Path, language: str = "") -> None:
        """Write `text` as speech to `path`. Raises SoundError if not even the plain voice works.

        `language` is a standard tag. With none, or with no voice for it, the patient's own is used.
        """
        language = language or self._language
        with self._lock:
            worker = self._worker if without_region(language) == self._piper_language else None
            timeout_s = PATIENCE_S + PIPER_S_PER_LETTER * sum(map(letters_for, text))
            try:
                if worker and worker.call("write", text, path, timeout_s=timeout_s):
                    return
            except WorkerError as error:
                self._worker = None
                self._warn(f"The chosen voice has failed ({error}), so the plain one speaks for now.")
                self._start()
        other_voice = plain_voice(language) if language != self._language else ""
        synthesise(text, other_voice or self._language, path)

    def close(self) -> None:
        """End Piper's process."""
        self._tries = PIPER_TRIES  # A write that fails from now on must not start it again.
        worker = self._worker
        if worker:
            worker.close()
