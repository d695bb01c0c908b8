"""Speaks sentences or plays their recordings and, where they leave room, the names of cues."""

import math
import queue
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from assist.conversation.orders import Say
from assist.events import Warned
from assist.messages import SoundChanged
from assist.sound.player import CLOSING_S, SoundError, play, trouble_playing
from assist.sound.recordings import at_volume, to_wav
from assist.sound.scratch_files import remove_leftover_speech, scratch_file
from assist.sound.sound_watch import SoundPart, SoundWatch
from assist.sound.speaking.diction import Diction, Phrase
from assist.sound.speaking.pieces import pieces
from assist.sound.speaking.readiness import recording_warning, voice_trouble
from assist.sound.speaking.scripts import without_region
from assist.sound.speaking.speech import Synthesiser

# The chime is two soft notes, of 523 and 659 Hz.
CHIME = Path(str(files("blinkspeak_data") / "sounds" / "chime.wav"))
# The pip is one note of 880 Hz, a tenth of a second long, at half the chime's amplitude.
PIP = CHIME.with_name("pip.wav")
# Some 25 minutes of speech are cached in memory, since none of it may reach the disk.
CACHE_BYTES = 64 * 2**20
# A loudspeaker may take only one sound at a time, and the bell tries it at least once in this long.
BELL_GAP_S = 1.2


class Voice:
    """What a session can ask of a voice. Only `close` may wait. This one is silent, as with --headless."""

    @property
    def busy(self) -> bool:
        """Whether a sentence is being said, or waits to be. Mentions do not count."""
        return False

    def say(self, text: str, language: str = "", sound: bytes = b"") -> None:
        """Speak a sentence to its end, or play its recording `sound`, after those that are waiting."""

    def mention(self, text: str, language: str = "") -> None:
        """Speak a cue's name, unless a sentence is being said. Whatever comes next cuts it short."""

    def chime(self) -> None:
        """Sound a soft tone, which interrupts nothing."""

    def pip(self) -> None:
        """Sound a short and softer tone, which interrupts nothing either."""

    def prepare(self, speeches: Iterable[Say]) -> None:
        """Get ready for what may soon be said."""

    def set_volume(self, times: float) -> None:
        """Speak, and play recordings, with so many times the usual amplitude. Tones stay as they are."""

    def pronounce(self, names: Mapping[str, str]) -> None:
        """Say each of these names as its value is written."""

    def note_alarm(self, on: bool) -> None:
        """While the bell rings, a long message leaves gaps for it."""

    def close(self) -> None:
        """Fall silent for good."""


@dataclass(frozen=True)
class _Utterance:
    """A text that waits to be spoken."""

    speech: Say
    is_sentence: bool  # A sentence is spoken to its end, and a mention gives way to whatever follows.


class Loudspeaker(Voice):
    """A voice that is heard. One thread speaks, and another makes WAVs ahead of need."""

    def __init__(
        self, language: str, report: Callable[[SoundChanged | Warned], None], piper: Path | None = None
    ) -> None:
        self._synthesiser = Synthesiser(
            language, piper, lambda message: report(Warned(message, cause="voice_failed"))
        )
        self._report = report
        self._diction = Diction(language)
        self._volume = 1.0
        self._is_ringing = False
        self._warnings: set[str] = set()  # These have been given.
        self._prepared: set[tuple[Say, str]] = set()  # Each is paired with the name of its voice.
        self._cache: dict[Hashable, bytes] = {}  # The WAV that was used last comes last.
        self._cache_lock = threading.Lock()
        self._waiting: queue.Queue[_Utterance | None] = queue.Queue()
        self._cut = threading.Event()  # Setting it ends a mention.
        self._closed = threading.Event()  # Setting it ends any sound.
        # Each count of sentences is raised by one thread only, so `busy` needs no lock.
        self._asked = 0
        self._said = 0
        self._watch = SoundWatch(report)
        self._preparer = ThreadPoolExecutor(1)
        self._preparer.submit(remove_leftover_speech)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._said < self._asked and self._thread.is_alive()

    def say(self, text: str, language: str = "", sound: bytes = b"") -> None:
        self._asked += 1
        self._waiting.put(_Utterance(Say(text, language, sound), is_sentence=True))
        self._cut.set()

    def mention(self, text: str, language: str = "") -> None:
        if not self.busy:
            self._waiting.put(_Utterance(Say(text, language), is_sentence=False))
            self._cut.set()

    def chime(self) -> None:
        threading.Thread(target=self._play_tone, args=(CHIME,), daemon=True).start()

    def pip(self) -> None:
        threading.Thread(target=self._play_tone, args=(PIP,), daemon=True).start()

    def _play_tone(self, tone: Path) -> None:
        with suppress(SoundError, OSError):  # The next sentence reports a broken loudspeaker.
            play(tone, self._closed)

    def prepare(self, speeches: Iterable[Say]) -> None:
        """The system's own voices are too slow to start on demand."""
        for speech in speeches:
            key = (speech, self._synthesiser.name)
            if key not in self._prepared and not self._watch.has_failed(SoundPart.VOICE):
                self._prepared.add(key)
                self._preparer.submit(self._prepare_first_piece, speech)

    def set_volume(self, times: float) -> None:
        self._volume = times

    def pronounce(self, names: Mapping[str, str]) -> None:
        self._diction = Diction(self._diction.language, names)
        self._prepared.clear()

    def note_alarm(self, on: bool) -> None:
        self._is_ringing = on

    def _prepare_first_piece(self, speech: Say) -> None:
        """A failure is left in the preparer's future, since speaking meets it again and reports it."""
        if speech.sound:
            self._recording(speech.sound)
            return
        for piece in self._pieces(speech)[:1]:
            if not self._watch.has_failed(SoundPart.VOICE):
                self._wav(piece)

    def _pieces(self, speech: Say) -> list[Phrase]:
        phrases = self._diction.phrases(speech.text, speech.language)
        return [Phrase(piece, phrase.language) for phrase in phrases for piece in pieces(phrase.text)]

    def _cached(self, key: Hashable, make: Callable[[], bytes]) -> bytes:
        """The WAV that `make` gives. When the cache is full, the least recently used goes."""
        wav = self._cache.get(key) or make()
        with self._cache_lock:
            self._cache.pop(key, None)
            self._cache[key] = wav
            while sum(map(len, self._cache.values())) > CACHE_BYTES:
                del self._cache[next(iter(self._cache))]
        return wav

    def _wav(self, piece: Phrase) -> bytes:
        def synthesise() -> bytes:
            with scratch_file() as path:
                self._synthesiser.write(piece.text, path, piece.language)
                return path.read_bytes()

        return self._cached((self._synthesiser.name, piece.language, piece.text), synthesise)

    def _recording(self, sound: bytes) -> bytes:
        return self._cached(sound, lambda: to_wav(sound))

    def _at_volume(self, wav: bytes) -> bytes:
        """If the volume cannot be changed, the words are still better heard than lost."""
        volume = self._volume
        if not math.isclose(volume, 1):
            with suppress(SoundError, OSError):
                return self._cached((volume, wav), lambda: at_volume(wav, volume))
        return wav

    def _run(self) -> None:
        while True:
            utterance = self._waiting.get()
            if utterance is None or self._closed.is_set():
                return
            if self._waiting.empty():
                self._cut.clear()
            try:
                self._speak(utterance.speech, self._closed if utterance.is_sentence else self._cut)
            except (SoundError, OSError) as error:
                self._watch.note(SoundPart.VOICE, str(error))
            if utterance.is_sentence:
                self._said += 1

    def _speak(self, speech: Say, cut: threading.Event) -> None:
        if speech.sound:
            try:
                self._play(self._recording(speech.sound), cut)
                return
            except SoundError as error:
                self._warn_once(recording_warning(speech.text, error))
        waiting = self._pieces(speech)
        ahead: Future[bytes] | None = None
        while waiting and not cut.is_set():
            piece = waiting.pop(0)
            is_foreign = without_region(piece.language) != self._diction.language
            if is_foreign and (trouble := voice_trouble(piece)):
                self._warn_once(f"What was just spoken will not be understood. {trouble}")
            # One that is being made is waited for, and one that stands behind other work is made here.
            wav = ahead.result() if ahead and not ahead.cancel() else self._wav(piece)
            self._watch.note(SoundPart.VOICE, "")
            if waiting:
                with suppress(RuntimeError):  # The preparer takes no more work once it is being closed.
                    ahead = self._preparer.submit(self._wav, waiting[0])
            if not self._play(wav, cut):
                return
            if waiting and self._is_ringing:
                cut.wait(BELL_GAP_S)
            elif waiting and piece.text.endswith((".", "?", "!")):
                cut.wait(0.25)  # A piece has no pause at its end, and sentences would run together.

    def _play(self, wav: bytes, cut: threading.Event) -> bool:
        """Play at the patient's volume. Gives whether the loudspeaker worked."""
        with scratch_file(self._at_volume(wav)) as path:
            trouble = trouble_playing(path, cut)
        if trouble or not cut.is_set():  # A sound that was cut short may not have had the time to fail.
            self._watch.note(SoundPart.PLAYER, trouble)
        return not trouble

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self._report(Warned(message, cause="unspeakable"))

    def close(self) -> None:
        self._watch.close()
        self._closed.set()
        self._cut.set()
        self._waiting.put(None)
        self._synthesiser.close()
        self._preparer.shutdown(cancel_futures=True)
        self._thread.join(CLOSING_S)
