"""The memory of a whole session with the language model and a voice, and of reading a night. On Linux."""

import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from testbed import harness
from testbed.bedside import Process, RecordedSpeaker, display, is_alive, keep_lsl_here, patient

from acquisition.simulated_amplifier import SimulatedAmplifier

# A session's memory is looked at once a second, for this long after the spelling begins.
SPELLING_S = 60
# A slow line may need this long to download the language model and the voice.
FETCH_PATIENCE_S = 1800
# The night is as a Muse headband would record it.
NIGHT_S = 8 * 3600
RATE_HZ = 256
LABELS = ("TP9", "AF7", "AF8", "TP10")
# These tags mark the two kinds of XDF chunk that a stream needs.
XDF_STREAM_HEADER = 2
XDF_SAMPLES = 3
# This runs in a fresh process. It prints how many kB `check` adds to the peak, once the libraries are in.
CHECK_AND_MEASURE = """
import resource, sys
import assist.cli, assist.study.file_check, mne.io.brainvision
before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
assert assist.cli.main(["check", sys.argv[1]]) == 0
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb)
"""


def _stamps_s(second: int) -> np.ndarray:
    return second + np.arange(RATE_HZ) / RATE_HZ


def write_text_night(path: Path, second_uv: np.ndarray) -> None:
    """Repeats one second (samples, channels) all night, as muse-lsl's CSV."""
    rows = [",".join(f"{value_uv:.3f}" for value_uv in sample) for sample in second_uv]
    with path.open("w", encoding="ascii") as file:
        file.write(f"timestamps,{','.join(LABELS)}\n")
        for second in range(NIGHT_S):
            stamped = zip(_stamps_s(second).tolist(), rows, strict=True)
            file.writelines(f"{stamp_s:.3f},{row}\n" for stamp_s, row in stamped)


def _xdf_chunk(tag: int, content: bytes) -> bytes:
    """A length of four bytes, which counts the tag and the id too, then the tag, and the stream's id of 1."""
    return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content


def write_xdf_night(path: Path, second_uv: np.ndarray) -> None:
    """Repeats one second (samples, channels) all night, as XDF with a stamp on each sample."""
    header = (
        f"<info><name>a</name><type>EEG</type><channel_count>{len(LABELS)}</channel_count>"
        f"<nominal_srate>{RATE_HZ}</nominal_srate><channel_format>float32</channel_format></info>"
    )
    samples = np.zeros(RATE_HZ, [("stamp_bytes", "u1"), ("stamp_s", "<f8"), ("values", "<f4", len(LABELS))])
    samples["stamp_bytes"] = 8
    samples["values"] = second_uv
    with path.open("wb") as file:
        file.write(b"XDF:" + _xdf_chunk(XDF_STREAM_HEADER, header.encode()))
        for second in range(NIGHT_S):
            samples["stamp_s"] = _stamps_s(second)
            file.write(_xdf_chunk(XDF_SAMPLES, struct.pack("<BI", 4, len(samples)) + samples.tobytes()))


def night_memory(folder: Path) -> dict[str, float]:
    """What `check` needs for eight hours of text or XDF, as a multiple of the samples as float32."""
    second_uv = SimulatedAmplifier(RATE_HZ).read(RATE_HZ)[: len(LABELS)].T
    samples_bytes = np.float32().nbytes * len(LABELS) * NIGHT_S * RATE_HZ
    figures = {}
    for kind, write in (("csv", write_text_night), ("xdf", write_xdf_night)):
        path = folder / f"night.{kind}"
        write(path, second_uv)
        said = subprocess.check_output([sys.executable, "-c", CHECK_AND_MEASURE, path], text=True)
        added_kb = int(said.split()[-1])
        figures[f"night_{kind}_times_samples"] = 1024 * added_kb / samples_bytes
    return figures


def session_memory(folder: Path) -> dict[str, float]:
    """All its processes together while a simulated patient spells. PSS counts a shared library only once."""
    profile = ("--profile", folder / "profile")
    Process("fetch", *profile).finish(patience_s=FETCH_PATIENCE_S)
    os.environ.update(RecordedSpeaker(folder).environment)
    most_pss_mb = 0.0
    most_rss_mb = 0.0
    with display("1920x1080") as screen, patient("spell", "m", "y", "space", "a", "r", "speak"):
        os.environ["DISPLAY"] = screen
        live = Process("run", "--publish-markers", "--board", "bedside", "--json", *profile)
        live.wait_for("draft")
        for _ in range(SPELLING_S):
            family = [psutil.Process(live.popen.pid), *live.children()]
            sizes = [each.memory_full_info() for each in family if is_alive(each)]
            most_pss_mb = max(most_pss_mb, sum(size.pss for size in sizes) / 1e6)
            most_rss_mb = max(most_rss_mb, sum(size.rss for size in sizes) / 1e6)
            time.sleep(1)
        live.popen.terminate()
        live.finish()
        # The figures would flatter if a small stand-in had replaced the language model or the voice.
        assert not any(stand_in in live.err for stand_in in ("word frequency", "plain")), live.err
    return {"session_pss_mb": most_pss_mb, "session_summed_rss_mb": most_rss_mb}


def main() -> None:
    harness.parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_here(Path(folder))
        figures = night_memory(Path(folder)) | session_memory(Path(folder))
    harness.show("Simulated EEG", [[name, f"{value:.2f}"] for name, value in figures.items()])
    harness.finish(figures)


if __name__ == "__main__":
    main()
