"""One loudspeaker, shared by sentences, spoken cues and the alarm, in that order."""

import hashlib
import queue
import tempfile
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from assist.sound import playing as sound

RING_EVERY_S = 1.0


class Voice:
    """This one is silent."""

    busy = False

    def ring(self, on: bool) -> None:
        pass

    def say(self, text: str) -> None:
        pass

    def cue(self, text: str) -> None:
        pass

    def prepare(self, texts: Iterable[str]) -> None:
        pass

    def close(self) -> None:
        pass


class Loudspeaker(Voice):
    def __init__(self, language: str, report: Callable[[str], None]) -> None:
        """`report` hears why a sound failed, and an empty text once sound works again."""
        self._language, self._report = language, report
        self._folder = tempfile.TemporaryDirectory(prefix="blinkspeak-voice-", ignore_cleanup_errors=True)
        self._beeps = Path(self._folder.name, "beeps.wav")
        sound.write_beeps(self._beeps)
        self._waiting: queue.Queue[tuple[str, bool] | None] = queue.Queue()
        self._cut, self._closed = threading.Event(), threading.Event()
        self._asked = self._said = 0
        self._trouble = ""
        self._ringing = False
        self._preparer = ThreadPoolExecutor(1)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:  # type: ignore[override]
        return self._said < self._asked and self._thread.is_alive()

    def ring(self, on: bool) -> None:
        self._ringing = on
        self._waiting.put(None)

    def say(self, text: str) -> None:
        self._asked += 1
        self._waiting.put((text, True))
        self._cut.set()

    def cue(self, text: str) -> None:
        if not self.busy:
            self._waiting.put((text, False))
            self._cut.set()

    def prepare(self, texts: Iterable[str]) -> None:
        """The system's own voices are too slow to start on demand."""
        for text in texts:
            if text and not self._path(text).exists() and not self._trouble:
                self._preparer.submit(self._wav, text)

    def _path(self, text: str) -> Path:
        return Path(
            self._folder.name, hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20] + ".wav"
        )

    def _wav(self, text: str) -> Path:
        if not (path := self._path(text)).exists():
            draft = path.with_name(f"{threading.get_ident()}.wav")
            sound.synthesise(text, self._language, draft)
            draft.replace(path)
        return path

    def _run(self) -> None:
        while not self._closed.is_set():
            order = None
            with suppress(queue.Empty):
                order = self._waiting.get(timeout=RING_EVERY_S)
            if self._waiting.empty():
                self._cut.clear()
            try:
                if order:
                    text, whole = order
                    sound.play(self._wav(text), self._closed if whole else self._cut)
                    self._note("")
                if self._ringing and not (order and order[1]):
                    sound.play(self._beeps, self._cut)
            except (sound.SoundError, OSError) as error:
                self._note(str(error))
            self._said += bool(order and order[1])

    def _note(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._report(trouble)

    def close(self) -> None:
        self._closed.set()
        self._cut.set()
        self._waiting.put(None)
        self._preparer.shutdown(cancel_futures=True)
        self._thread.join(2.0)
        self._folder.cleanup()
