"""Turns a recording, as a phone or a browser stores it, into a WAV that any player takes, at any volume.

FFmpeg decodes it in a process of its own, so that a damaged file can neither crash nor hang a session.
"""

import io
import math
import subprocess
import wave
from dataclasses import dataclass, replace
from pathlib import Path

from assist.sound.player import SoundError
from assist.sound.scratch_files import scratch_file
from stimulus.boards.board import MAX_SOUND_BYTES

LONGEST_S = 180  # This is room for a story, and its WAV still stays below MAX_SOUND_BYTES.
RATE_HZ = 44100  # Whatever is decoded gets this rate, which every sound card takes.
PLAYABLE_RATES_HZ = range(8000, 48001)  # A plain WAV at one of these rates needs no decoding.
SAMPLE_BYTES = 2
DECODING_S = 30.0  # The longest recording takes about a second, so FFmpeg has hung if it takes this long.
QUIETEST_RMS = 60.0  # This is 55 dB below the full scale of 16 bits. Less is a muted microphone's hiss.
UNKNOWN_SIZE_BYTES = 2**30  # A program that writes a WAV as a stream puts a size above this in its header.
SIZE_SLACK_BYTES = 64  # Some programs miscount a WAV's size by as much as its header.
CEILING = 32000  # Just below the full scale of 16 bits, which leaves a sound card room to resample.
LIMITER_S = 0.02  # The gain changes over this long, which is more than a period of the deepest voice.
# These are FFmpeg's names. None of them is a playlist or a script, which could name another file or address.
FORMATS = ("wav", "w64", "aiff", "caf", "au", "flac", "mp3", "aac", "mov", "ogg", "matroska", "amr", "asf")

_UNREADABLE = "it is damaged, or is no WAV, MP3, M4A, Ogg, Opus, WebM or FLAC; record it again"
_CUT_SHORT = "its end is missing; copy it or record it again"


@dataclass(frozen=True)
class _Sound:
    """Samples of 16 bits, little-endian, with the channels interleaved."""

    samples: bytes
    channels: int
    rate_hz: int

    @property
    def duration_s(self) -> float:
        return len(self.samples) / (SAMPLE_BYTES * self.channels * self.rate_hz)

    def wav(self) -> bytes:
        with io.BytesIO() as buffer:
            with wave.open(buffer, "wb") as file:
                file.setnchannels(self.channels)
                file.setsampwidth(SAMPLE_BYTES)
                file.setframerate(self.rate_hz)
                file.writeframes(self.samples)
            return buffer.getvalue()


def to_wav(data: bytes) -> bytes:
    """A recording's file as a 16-bit WAV of one or two channels, with nothing in it but the sound.

    Raises SoundError if it is damaged, silent, or past `MAX_SOUND_BYTES` or `LONGEST_S`. The message is a
    clause about the recording, such as "it is silent; check the microphone, and record it again".
    """
    return _read(data).wav()


def at_volume(data: bytes, volume: float) -> bytes:
    """As `to_wav`, with `volume` times the amplitude.

    A voice's peaks are near the full scale already, so a limiter lowers the gain where they would clip.
    """
    import numpy as np
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    sound = _read(data)
    samples = np.frombuffer(sound.samples, "<i2").reshape(-1, sound.channels).astype(np.float32)
    width = round(LIMITER_S * sound.rate_hz) | 1  # It is odd, so that each window is centred.
    peaks = maximum_filter1d(np.abs(samples).max(axis=1), width)
    gains = np.minimum(volume, CEILING / np.maximum(peaks, 1))
    # Each gain in a window allows for the sample at its centre, and so their mean does too.
    gains = uniform_filter1d(gains, width)
    return replace(sound, samples=np.rint(samples * gains[:, None]).astype("<i2").tobytes()).wav()


def _read(data: bytes) -> _Sound:
    if len(data) > MAX_SOUND_BYTES:
        raise SoundError(
            f"it is larger than {MAX_SOUND_BYTES // 2**20} MB; shorten it, or save it as MP3",
            cause="recording_too_large",
            facts={"megabytes": MAX_SOUND_BYTES // 2**20},
        )
    if _is_cut_wav(data):  # Half a sentence may mean something else than the whole.
        raise SoundError(_CUT_SHORT, cause="recording_damaged")
    sound = _plain_wav(data) or _decoded(data)
    if sound.duration_s > LONGEST_S:
        raise SoundError(
            f"it is longer than {LONGEST_S // 60} minutes; shorten it",
            cause="recording_too_long",
            facts={"minutes": LONGEST_S // 60},
        )
    if _loudest_rms(sound) < QUIETEST_RMS:
        raise SoundError("it is silent; check the microphone, and record it again", cause="recording_silent")
    return sound


def _is_cut_wav(data: bytes) -> bool:
    stated_bytes = int.from_bytes(data[4:8], "little")
    is_wav = data.startswith(b"RIFF") and data[8:12] == b"WAVE"
    return is_wav and len(data) + SIZE_SLACK_BYTES < stated_bytes < UNKNOWN_SIZE_BYTES


def _plain_wav(data: bytes) -> _Sound | None:
    """The sound of a WAV that is playable as it is. Boards may hold hundreds, and FFmpeg is slow to start."""
    try:
        with wave.open(io.BytesIO(data)) as file:
            channels, sample_bytes, rate_hz, *_ = file.getparams()
            if channels > 2 or sample_bytes != SAMPLE_BYTES or rate_hz not in PLAYABLE_RATES_HZ:
                return None
            samples = file.readframes(len(data))
    except (wave.Error, EOFError, RuntimeError):  # The last comes from a chunk whose size is wrong.
        return None
    whole_bytes = len(samples) - len(samples) % (channels * SAMPLE_BYTES)
    return _Sound(samples[:whole_bytes], channels, rate_hz) if whole_bytes else None


def _decoded(data: bytes) -> _Sound:
    """The first sound track as one channel. Decoding stops just past the limit on length."""
    from imageio_ffmpeg import get_ffmpeg_exe

    try:
        # An M4A's index may lie at its end, so FFmpeg needs a file in which it can seek.
        with scratch_file(data) as path:
            done = subprocess.run(
                [get_ffmpeg_exe(), *_arguments(path)],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=DECODING_S,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    except subprocess.TimeoutExpired as error:
        raise SoundError(
            "it takes too long to read; save it as WAV or MP3", cause="recording_damaged"
        ) from error
    except RuntimeError as error:
        raise SoundError(
            "FFmpeg, which reads it, is missing; install Blinkspeak again", cause="not_installed"
        ) from error
    except OSError as error:
        raise SoundError(
            f"it cannot be decoded ({error.strerror}); save it as a 16-bit WAV", cause="recording_damaged"
        ) from error
    if done.returncode:
        raise SoundError(_UNREADABLE, cause="recording_damaged")
    if b"partial file" in done.stderr:  # FFmpeg says this of an M4A that was cut, and still succeeds.
        raise SoundError(_CUT_SHORT, cause="recording_damaged")
    return _Sound(done.stdout, 1, RATE_HZ)


def _arguments(path: Path) -> list[str]:
    stop_s = LONGEST_S + 1
    return [
        *("-nostdin", "-loglevel", "error"),
        *("-protocol_whitelist", "file", "-format_whitelist", ",".join(FORMATS), "-i", f"file:{path}"),
        *("-map", "0:a:0", "-ac", "1", "-ar", str(RATE_HZ)),
        # The size is limited as well as the time, because a file's timestamps may be wrong.
        *("-t", str(stop_s), "-fs", str(stop_s * RATE_HZ * SAMPLE_BYTES), "-f", "s16le", "pipe:1"),
    ]


def _loudest_rms(sound: _Sound) -> float:
    """Of the loudest stretch in any channel. A steady offset counts for nothing, since it cannot be heard."""
    import numpy as np

    frames = np.frombuffer(sound.samples, "<i2").reshape(-1, sound.channels)
    length = round(0.05 * sound.rate_hz)  # about as short as a vowel
    stretches = frames[: len(frames) // length * length].reshape(-1, length, sound.channels)
    return float(stretches.std(axis=1, dtype=np.float32).max(initial=0.0))


def whole_seconds(data: bytes) -> int:
    """The length of a recording's file, rounded up, or 0 if it cannot be played."""
    try:
        return math.ceil(_read(data).duration_s)
    except SoundError:
        return 0
