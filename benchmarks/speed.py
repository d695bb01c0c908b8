"""Time and memory beside MNE on the same file, and the time that a live chunk takes. The EEG is simulated.

Each job runs in a fresh process, on Linux. The largest file takes 9.2 GB of the temporary folder.
"""

import contextlib
import io
import itertools
import multiprocessing
import os
import re
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mne
import numpy as np
from testbed import harness
from testbed.sitting import boards_of

import blinkspeak
from acquisition.files.brainvision.recorder import Recorder
from acquisition.lsl.receivers import MIN_CHUNK_S
from acquisition.montage import MONTAGE
from acquisition.simulated_amplifier import SimulatedAmplifier
from assist import cli
from assist.conversation.scanner import Scanner
from assist.engine.engine import Engine
from assist.engine.inputs import Cue
from assist.settings import Settings
from assist.simulation.responder import Responder
from assist.sound.speaking.voice import Loudspeaker
from models.model import Model

# The recordings have the pace of the original study's matrix.
PACE_S = 1.87
# In them, each cue comes this far into its turn, and the row and column of "door" are answered.
CUE_S = 0.2
WANTED_CODES = (1, 4)
ANSWER_S = 0.8
# This share of the other turns has a natural blink, somewhere in this range of the turn.
NATURAL_SHARE = 0.3
NATURAL_S = (0.4, 1.8)
BLINK_UV = 200
BLINK_WIDTH_S = 0.18
# A Raw is loaded before the clock starts if its samples take less than this. A larger one stays on disk.
LOADED_BYTES = 2e9
# A live run lasts this long. Its pace is near the product's quickest, and is a whole number of chunks.
LIVE_S = 300
LIVE_RATE_HZ = 1000
LIVE_PACE_S = 0.36
LIVE_CHUNK_S = 0.02
# The loudspeaker is watched this often, which limits how finely its start is timed.
POLL_S = 0.001


def write(path: Path, hours: float, rate_hz: int, n_channels: int) -> None:
    """Writes a recording of somebody who chooses "door" from the matrix, for all this time.

    Each channel beyond the study's five is the nearest of those, with noise of its own.
    """
    places = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    others = [name for name in places if name not in MONTAGE][: n_channels - len(MONTAGE)]
    distances = [[np.linalg.norm(places[name] - places[ours]) for ours in MONTAGE] for name in others]
    rows = [*range(len(MONTAGE)), *map(np.argmin, distances)]
    amplifier = SimulatedAmplifier(rate_hz)
    rng = np.random.default_rng(0)
    turn = round(PACE_S * rate_hz)
    noise_uv = np.random.default_rng(1).normal(0, 2, (len(others), 10 * turn)).astype(np.float32)
    recorder = Recorder(path, [*MONTAGE, *others], rate_hz)
    for number in range(int(hours * 3600 / PACE_S)):
        now_s = amplifier.n_samples / rate_hz
        code = int(rng.integers(1, 7))
        recorder.cue(amplifier.n_samples + round(CUE_S * rate_hz), code)
        if code in WANTED_CODES:
            amplifier.blink(now_s + ANSWER_S, BLINK_UV, BLINK_WIDTH_S)
        elif rng.random() < NATURAL_SHARE:
            amplifier.blink(now_s + rng.uniform(*NATURAL_S), BLINK_UV, BLINK_WIDTH_S)
        samples_uv = amplifier.read(turn)[rows]
        samples_uv[len(MONTAGE) :] += noise_uv[:, number % 10 * turn :][:, :turn]
        recorder.write(samples_uv)
    recorder.close()


def command(*arguments: object) -> str:
    """What a command prints. It must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert not cli.main([str(argument) for argument in arguments])
    return out.getvalue()


def replay(path: Path) -> None:
    assert "Selected: door" in command("replay", path, "--board", "needs")


def export(path: Path) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        command("export", path, "--bids", Path(folder, "bids"))


def mne_epochs(raw: mne.io.BaseRaw) -> None:
    """The original study's epochs, of all the channels."""
    raw.load_data().filter(l_freq=0.1, h_freq=30)
    mne.Epochs(raw, mne.events_from_annotations(raw)[0], tmin=-0.1, tmax=1.0, preload=True)


def opened(path: Path) -> mne.io.BaseRaw:
    """The file as a researcher's script would hold it."""
    raw = mne.io.read_raw_brainvision(path)
    return raw.load_data() if 8 * len(raw.ch_names) * raw.n_times < LOADED_BYTES else raw


Work = Callable[[Any], object]
# For each job: what is done to the path before the clock starts, then our work, and MNE's.
JOBS: dict[str, tuple[Work, Work, Work | None]] = {
    "epochs": (opened, blinkspeak.epochs, lambda raw: mne_epochs(raw.pick(list(MONTAGE)))),
    "find_blinks": (
        opened,
        blinkspeak.find_blinks,
        lambda raw: mne.preprocessing.find_eog_events(raw, ch_name="Fp1"),
    ),
    "replay": (Path, replay, lambda path: mne_epochs(mne.io.read_raw_brainvision(path))),
    "export": (Path, export, None),
}


def measure(job: str, by_mne: bool, path: Path, small: Path, limit_gb: float) -> dict[str, float] | None:
    """The processor's seconds, and the peak MB of this whole process. None if it runs out of memory."""
    resource.setrlimit(resource.RLIMIT_AS, (int(limit_gb * 1e9), resource.RLIM_INFINITY))
    mne.set_log_level("error")
    prepare, ours, theirs = JOBS[job]
    work = theirs if by_mne and theirs else ours
    work(prepare(small))  # This loads the libraries.
    try:
        source = prepare(path)
        start_s = time.process_time()
        work(source)
    except MemoryError:
        return None
    taken_s = time.process_time() - start_s
    # getrusage would count the parent's peak too.
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text(encoding="utf-8"))
    return {"s": taken_s, "mb": int(peak_kb) * 1024 / 1e6}


def compare(job: str, path: Path, small: Path, limit_gb: float) -> dict[str, Any]:
    """The figures of one job on one file, by who did it."""
    sides = ["blinkspeak", "mne"] if JOBS[job][2] else ["blinkspeak"]
    figures = {}
    for side in sides:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            figures[side] = pool.submit(measure, job, side == "mne", path, small, limit_gb).result()
    return figures


def cells(figures: dict[str, Any]) -> list[str]:
    """Each side's time and memory, and our time over MNE's."""
    texts = {
        side: f"{each['s']:.2f} s, {each['mb']:.0f} MB" if each else "out of memory"
        for side, each in figures.items()
    }
    ours, theirs = figures["blinkspeak"], figures.get("mne")
    ratio = f"{ours['s'] / theirs['s']:.2f}" if ours and theirs else ""
    return [texts["blinkspeak"], texts.get("mne", ""), ratio]


def live(duration_s: int, chunk_s: float) -> tuple[list[float], list[float]]:
    """For a patient who keeps choosing, the ms of each chunk with its cue, and of each selection's delay."""
    amplifier = SimulatedAmplifier(LIVE_RATE_HZ)
    rng = np.random.default_rng(0)
    layout = boards_of(9).home.layout
    engine = Engine(amplifier.names, LIVE_RATE_HZ, Model())
    responder = Responder(rng)
    scanner = None
    taken_ms = []
    deciding_ms = []
    for step in range(round(duration_s / chunk_s)):
        samples_uv = amplifier.read(round(chunk_s * LIVE_RATE_HZ))
        code = None
        events = []
        start_s = time.process_time()
        if not scanner:
            scanner = Scanner(layout, Settings(), engine, rng, engaged=True)
            engine.apply(scanner.round)
        elif step % round(LIVE_PACE_S / chunk_s) == 0:
            code = scanner.next_cue()[0]
            if code:
                events = engine.apply(Cue(engine.n_samples, code))
        events += engine.feed(samples_uv)
        taken_ms.append(1000 * (time.process_time() - start_s))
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


def live_figures() -> dict[str, float]:
    """The delays of a live session, in ms."""
    chunks_ms, _ = live(LIVE_S, LIVE_CHUNK_S)
    # A selection also waits for its chunk, so this run gathers samples as a live session does.
    _, selections_ms = live(LIVE_S, MIN_CHUNK_S)
    with tempfile.TemporaryDirectory() as folder:
        return {
            "chunk_p99_ms": float(np.percentile(chunks_ms, 99)),
            "slowest_selection_ms": max(selections_ms),
            "slowest_speech_start_ms": speech_ms(Path(folder)),
        }


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*JOBS, "live"], default=[*JOBS, "live"])
    parser.add_argument("--hours", nargs="+", type=float, default=[1, 10])
    parser.add_argument("--rates", nargs="+", type=int, default=[250, 1000], help="in Hz")
    parser.add_argument("--channels", nargs="+", type=int, choices=range(5, 65), default=[5, 64], metavar="N")
    parser.add_argument("--memory-gb", type=float, default=16, help="the most that a job may ask for")
    args = parser.parse_args()
    multiprocessing.set_forkserver_preload(["mne.preprocessing", "blinkspeak.signals", "testbed.sitting"])
    jobs = [job for job in JOBS if job in args.only]
    figures: dict[str, Any] = {"files": []}
    for n_channels, hours, rate_hz in (
        itertools.product(args.channels, args.hours, args.rates) if jobs else ()
    ):
        with tempfile.TemporaryDirectory() as folder:
            small, path = Path(folder, "small.vhdr"), Path(folder, "whole.vhdr")
            write(small, 0.03, rate_hz, n_channels)
            write(path, hours, rate_hz, n_channels)
            results = {job: compare(job, path, small, args.memory_gb) for job in jobs}
        rows = [["", "Blinkspeak", "MNE", "Time over MNE's"], *([job, *cells(results[job])] for job in jobs)]
        harness.show(f"{hours:g} h, {rate_hz} Hz, {n_channels} channels", rows)
        figures["files"].append({"hours": hours, "rate_hz": rate_hz, "channels": n_channels, **results})
    if "live" in args.only:
        delays = live_figures()
        harness.show("Live, 5 channels at 1000 Hz", [[name, f"{ms:.2f}"] for name, ms in delays.items()])
        figures |= delays
    harness.finish(figures)


if __name__ == "__main__":
    main()
