"""Recordings of a voice, in the forms that phones and browsers store."""

import io
import subprocess
import wave

import numpy as np
import pytest
from imageio_ffmpeg import get_ffmpeg_exe

from assist.sound.player import SoundError
from assist.sound.recordings import LONGEST_S, to_wav
from stimulus.boards.board import MAX_SOUND_BYTES

TONE_HZ = 440
RATE_HZ = 8000


def tone(seconds=1.0, amplitude=8000, offset=0):
    samples = offset + amplitude * np.sin(2 * np.pi * TONE_HZ * np.arange(seconds * RATE_HZ) / RATE_HZ)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return buffer.getvalue()


def stored_as(path, wav, *options):
    subprocess.run([get_ffmpeg_exe(), "-v", "error", "-i", "pipe:0", *options, path], input=wav, check=True)
    return path.read_bytes()


@pytest.mark.parametrize(
    "form",
    [
        "a.wav -c pcm_u8",
        "a.wav -c pcm_s24le -ac 2 -ar 96000",
        "a.wav -c pcm_f32le",
        "a.wav -ac 2",
        "a.mp3",
        "a.m4a",
        "a.ogg",
        "a.opus",
        "a.webm",
        "a.flac",
    ],
)
def test_each_usual_form_keeps_its_pitch_and_its_length(tmp_path, form):
    name, *options = form.split()
    with wave.open(io.BytesIO(to_wav(stored_as(tmp_path / name, tone(), *options)))) as file:
        channels, sample_bytes, rate_hz, frames, *_ = file.getparams()
        samples = np.frombuffer(file.readframes(frames), "<i2")[::channels]
    assert sample_bytes == 2
    assert frames / rate_hz == pytest.approx(1.0, abs=0.15)
    assert np.abs(np.fft.rfft(samples)).argmax() * rate_hz / frames == pytest.approx(TONE_HZ, abs=2)


def test_a_quiet_voice_and_a_wav_of_unknown_size_are_taken():
    assert to_wav(tone(amplitude=300)) == tone(amplitude=300)
    wav = tone()
    assert to_wav(wav[:4] + b"\xff" * 4 + wav[8:40] + b"\xff" * 4 + wav[44:]) == wav


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "damaged"),
        (lambda: b"<html>Not found</html>", "damaged"),
        (lambda: tone()[:5000], "end is missing"),
        (lambda: tone(amplitude=10), "silent"),
        (lambda: tone(amplitude=0, offset=5000), "silent"),
        (lambda: tone(LONGEST_S + 1), "longer than 3 minutes"),
        (lambda: bytes(MAX_SOUND_BYTES + 1), "larger than 20 MB"),
    ],
)
def test_a_bad_recording_is_refused_with_its_cause(make, cause):
    with pytest.raises(SoundError, match=cause):
        to_wav(make())


@pytest.mark.slow
def test_a_packed_recording_that_is_too_long_or_cut_is_refused(tmp_path):
    with pytest.raises(SoundError, match="longer than"):
        to_wav(stored_as(tmp_path / "long.flac", tone(LONGEST_S + 20)))
    whole = stored_as(tmp_path / "cut.m4a", tone(5), "-movflags", "faststart")
    with pytest.raises(SoundError, match="end is missing"):
        to_wav(whole[: len(whole) // 2])


def test_only_the_listed_formats_are_opened_and_so_no_playlist(tmp_path):
    named = tmp_path / "named.wv"
    unlisted = stored_as(named, tone())
    playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{named}\n#EXT-X-ENDLIST\n".encode()
    for data in (unlisted, playlist):
        with pytest.raises(SoundError, match="is no WAV"):
            to_wav(data)
