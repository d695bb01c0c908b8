"""One simulated choice, written as each program would write it."""

import struct

import edfio
import mne
import numpy as np

from acquisition.montage import MONTAGE
from tests import making

SAMPLES_UV, CUES = making.choice("tv", "matrix")
SAMPLES_UV = SAMPLES_UV - SAMPLES_UV[:, :1]


def edf(path, unit="uV", per_uv=1):
    signals = [
        edfio.EdfSignal(
            row.astype(float) * per_uv, 250, label=f"EEG {name.upper()}-REF", physical_dimension=unit
        )
        for name, row in zip(MONTAGE, SAMPLES_UV, strict=True)
    ]
    notes = [edfio.EdfAnnotation(at / 250, None, f"S  {code}") for at, code in CUES]
    edfio.Edf(signals, annotations=notes).write(path)


def status_channel():
    status = np.full(SAMPLES_UV.shape[1], 2.0**20)
    for at, code in CUES:
        status[at : at + 5] += code
    return status


def bdf(path):
    signals = [
        edfio.BdfSignal(r.astype(float), 250, label=n, physical_dimension="uV")
        for n, r in zip(MONTAGE, SAMPLES_UV, strict=True)
    ]
    whole = (-(2**23), 2**23 - 1)
    edfio.Bdf([*signals, edfio.BdfSignal(status_channel(), 250, label="Status", physical_range=whole)]).write(
        path
    )


def fif(path, volts=1e-6):
    raw = mne.io.RawArray(
        SAMPLES_UV * volts, mne.create_info(list(MONTAGE), 250, "eeg"), 777, verbose="error"
    )
    raw.set_annotations(
        mne.Annotations([at / 250 for at, _ in CUES], 0, [f"Stimulus/S  {c}" for _, c in CUES])
    )
    raw.save(path, verbose="error")


def xdf(path, names=("amp",), gap_at=None):
    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    def stream(number, name, kind, count, rate, form, labels, rows):
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        xml = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        body = b"".join(b"\x08" + struct.pack("<d", stamp_s) + row for stamp_s, row in rows)
        ident = struct.pack("<I", number)
        return chunk(2, ident + xml.encode()) + chunk(3, ident + b"\4" + struct.pack("<I", len(rows)) + body)

    stamps_s = 100 + np.arange(SAMPLES_UV.shape[1]) / 250
    stamps_s[gap_at:] += 0.3 * bool(gap_at)
    rows = [(s, row.astype("<f4").tobytes()) for s, row in zip(stamps_s, SAMPLES_UV.T, strict=True)]
    parts = [stream(i, name, "EEG", 5, 250, "float32", MONTAGE, rows) for i, name in enumerate(names, 2)]
    marks = [(stamps_s[at], b"\1\1" + str(code).encode()) for at, code in CUES]
    start = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    path.write_bytes(start + stream(1, "cues", "Markers", 1, 0, "string", (), marks) + b"".join(parts))


def openbci(path, new=True, encoding="utf-8"):
    titles = [
        "Sample Index",
        *(f"EXG Channel {i}" for i in range(5)),
        "Marker Channel",
        "Timestamp (Formatted)",
    ]
    lines = ["%OpenBCI Raw EXG Data", "%Sample Rate = 250 Hz", *[", ".join(titles)] * new]
    for i, row in enumerate(SAMPLES_UV.T):
        values = [f"{value:.2f}" if new else f"{value:.2f}".replace(".", ",") for value in row]
        lines.append(", ".join([str(i % 256), *values, *[str(dict(CUES).get(i, 0))] * new, "12:00:00.000"]))
    path.write_text("\r\n".join(lines) + "\r\n", encoding)
