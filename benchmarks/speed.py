"""Replay against MNE, memory against length, and the time that a live chunk takes. The EEG is simulated."""

import contextlib
import io
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from testbed import harness
from testbed.sitting import boards_of

from acquisition.files.brainvision.recorder import Recorder
from acquisition.lsl.receivers import MIN_CHUNK_S
from acquisition.simulated_amplifier import SimulatedAmplifier
from assist.cli import main as blinkspeak
from assist.conversation.scanner import Scanner
from assist.engine.engine import Engine
from assist.engine.inputs import Cue
from assist.settings import Settings
from assist.simulation.responder import Responder
from assist.sound.speaking.voice import Loudspeaker
from models.model import Model

# The recordings have the rate and the pace of the original study's matrix.
RATE_HZ = 1000
PACE_S = 1.87
# In them, each cue comes this many samples into its turn, and the row and column of "door" are answered.
CUE_SAMPLE = 200
WANTED_CODES = (1, 4)
ANSWER_S = 0.8
# This share of the other turns has a natural blink, somewhere in this range of the turn.
NATURAL_SHARE = 0.3
NATURAL_S = (0.4, 1.8)
BLINK_UV = 200
BLINK_WIDTH_S = 0.18
SHORT_S = 15 * 60
LONG_S = 2 * 3600
# A live run lasts this long. Its pace is near the product's quickest, and is a whole number of chunks.
LIVE_S = 300
LIVE_PACE_S = 0.36
LIVE_CHUNK_S = 0.02
# The loudspeaker is watched this often, which limits how finely its start is timed.
POLL_S = 0.001


def write(path: Path, duration_s: int) -> Path:
    """Writes a recording of somebody who chooses "door" from the matrix, for all this time."""
    amplifier = SimulatedAmplifier(RATE_HZ)
    rng = np.random.default_rng(0)
    recorder = Recorder(path, amplifier.names, RATE_HZ)
    for _ in range(int(duration_s / PACE_S)):
        now_s = amplifier.n_samples / RATE_HZ
        code = int(rng.integers(1, 7))
        recorder.cue(amplifier.n_samples + CUE_SAMPLE, code)
        if code in WANTED_CODES:
            amplifier.blink(now_s + ANSWER_S, BLINK_UV, BLINK_WIDTH_S)
        elif rng.random() < NATURAL_SHARE:
            amplifier.blink(now_s + rng.uniform(*NATURAL_S), BLINK_UV, BLINK_WIDTH_S)
        recorder.write(amplifier.read(round(PACE_S * RATE_HZ)))
    recorder.close()
    return path


def replay(path: Path) -> None:
    """Runs `blinkspeak replay`, which must find the right item."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        blinkspeak(["replay", str(path)])
    assert "Selected: door" in out.getvalue()


def with_mne(path: Path) -> None:
    """What MNE needs to get as far as the original study's epochs: loading, filtering and cutting."""
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_brainvision(path, preload=True).filter(l_freq=0.1, h_freq=30)
        mne.Epochs(raw, mne.events_from_annotations(raw)[0], tmin=-0.1, tmax=1.0, preload=True)


def seconds(work: Callable[[Path], None], path: Path) -> float:
    start_s = time.perf_counter()
    work(path)
    return time.perf_counter() - start_s


def peak_mb(path: Path) -> float:
    """The most that Python has allocated at once during a replay."""
    tracemalloc.start()
    replay(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def live(duration_s: int, chunk_s: float) -> tuple[list[float], list[float]]:
    """For a patient who keeps choosing, the ms of each chunk with its cue, and of each selection's delay."""
    amplifier = SimulatedAmplifier(RATE_HZ)
    rng = np.random.default_rng(0)
    layout = boards_of(9).home.layout
    engine = Engine(amplifier.names, RATE_HZ, Model())
    responder = Responder(rng)
    scanner = None
    taken_ms = []
    deciding_ms = []
    for step in range(round(duration_s / chunk_s)):
        samples_uv = amplifier.read(round(chunk_s * RATE_HZ))
        code = None
        events = []
        start_s = time.perf_counter()
        if not scanner:
            scanner = Scanner(layout, Settings(), engine, rng, engaged=True)
            engine.apply(scanner.round)
        elif step % round(LIVE_PACE_S / chunk_s) == 0:
            code = scanner.next_cue()[0]
            if code:
                events = engine.apply(Cue(engine.n_samples, code))
        events += engine.feed(samples_uv)
        taken_ms.append(1000 * (time.perf_counter() - start_s))
        # The patient always wants the first item.
        peak_s = responder.answer(step * chunk_s) if code == 1 else None
        if peak_s:
            amplifier.blink(peak_s, BLINK_UV, BLINK_WIDTH_S)
        for event in events:
            if event.kind == "selection":
                scanner = None
                deciding_ms.append(1000 * (engine.time_s - event.time_s) + taken_ms[-1])
    return taken_ms, deciding_ms


def speech_ms(folder: Path) -> float:
    """The longest of five waits from the order to speak until ALSA, pointed at a file, has a sound."""
    played = folder / "played.raw"
    taken_ms = []
    device = f'pcm.!default {{ type file slave.pcm {{ type null }} file "{played}" format raw }}'
    (folder / "asound.conf").write_text(device, encoding="utf-8")
    os.environ["ALSA_CONFIG_PATH"] = str(folder / "asound.conf")
    voice = Loudspeaker("en", print)
    for number in range(5):
        played.write_bytes(b"")
        start_s = time.perf_counter()
        voice.say(f"Number {number}, please.")
        while voice.busy and not played.stat().st_size:
            time.sleep(POLL_S)
        taken_ms.append(1000 * (time.perf_counter() - start_s) if played.stat().st_size else np.nan)
        while voice.busy:
            time.sleep(POLL_S)
    voice.close()
    return float(np.max(taken_ms))


def main() -> None:
    harness.parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        short = write(Path(folder, "short.vhdr"), SHORT_S)
        long = write(Path(folder, "long.vhdr"), LONG_S)
        # The two take turns, and the best of three counts, so that a busy spell falls on neither alone.
        turns_s = [(seconds(replay, long), seconds(with_mne, long)) for _ in range(3)]
        replay_s, mne_s = np.min(turns_s, axis=0)
        figures = {"replay_2h_s": replay_s, "mne_2h_s": mne_s}
        figures |= {"replay_15min_mb": peak_mb(short), "replay_2h_mb": peak_mb(long)}
        figures["slowest_speech_start_ms"] = speech_ms(Path(folder))
    chunks_ms, _ = live(LIVE_S, LIVE_CHUNK_S)
    figures["chunk_p99_ms"] = np.percentile(chunks_ms, 99)
    # A selection also waits for its chunk, so this run gathers samples as a live session does.
    _, selections_ms = live(LIVE_S, MIN_CHUNK_S)
    figures["slowest_selection_ms"] = max(selections_ms)
    harness.show("5 channels at 1000 Hz", [[name, f"{value:.2f}"] for name, value in figures.items()])
    harness.finish(figures)


if __name__ == "__main__":
    main()
