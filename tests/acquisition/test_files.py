import struct

import edfio
import mne
import numpy as np
import pytest
import sources

from acquisition.files.reader import open_recording
from acquisition.montage import MONTAGE
from tests import making
from tests.running import blinkspeak, refusal

SAMPLES_UV, CUES = making.choice("tv", "matrix")
SAMPLES_UV = SAMPLES_UV - SAMPLES_UV[:, :1]
BY_POSITION = ("--channels", "Fp1=1,Fp2=2")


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


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.edf", edf),
        ("a.EDF", lambda path: edf(path, "UV")),
        ("a.edf", lambda path: edf(path, "mV", 1e-3)),
        ("a.bdf", bdf),
        ("a.fif", fif),
        ("a.fif", lambda path: fif(path, volts=1)),
        ("a.xdf", xdf),
        ("a.txt", openbci),
        ("a.txt", lambda path: openbci(path, encoding="utf-16")),
    ],
)
def test_every_format_gives_the_same_samples_cues_and_choice(tmp_path, name, write):
    write(path := tmp_path / name)
    recording = open_recording(path)
    assert np.abs(recording.read(range(5)) - SAMPLES_UV).max() < 0.05
    assert recording.cues == CUES and not recording.breaks
    assert blinkspeak("replay", path, "--json", *BY_POSITION * name.endswith("txt")).items == ["tv"]


@pytest.mark.parametrize(
    ("name", "write"), [("a.edf", edf), ("a.bdf", bdf), ("a.xdf", xdf), ("a.txt", openbci)]
)
def test_a_file_cut_short_is_never_read_without_a_word(tmp_path, name, write):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-1045])
    assert "cut short" in (refusal if name == "a.xdf" else lambda *args: blinkspeak(*args).err)("check", path)
    path.write_bytes(b"\x01nonsense" * 300)
    assert name in refusal("check", path)


def test_an_old_openbci_export_with_decimal_commas_and_lost_packets(tmp_path):
    openbci(path := tmp_path / "a.txt", new=False)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:502] + lines[542:]))
    recording = open_recording(path)
    assert np.abs(recording.read(range(5), 0, 500) - SAMPLES_UV[:, :500]).max() < 0.01
    assert recording.breaks == [500] and "40 samples were lost" in recording.warnings[0]
    assert "--channels" in refusal("blinks", path)


def test_a_paused_edf_keeps_its_cues_on_their_samples(tmp_path):
    signal = edfio.EdfSignal(np.arange(750.0), 250, label="Fp1", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, None, "4")]).write(path := tmp_path / "a.edf")
    path.write_bytes(
        path.read_bytes().replace(b"+2\x14", b"+7\x14").replace(b"+2.5", b"+7.5").replace(b"EDF+C", b"EDF+D")
    )
    recording = open_recording(path)
    assert (recording.breaks, recording.cues) == ([500], [(625, 4)])


def test_xdf_streams_are_never_guessed_and_gaps_are_found(tmp_path):
    xdf(path := tmp_path / "a.xdf", ("left", "right"), gap_at=400)
    assert "left, right" in refusal("check", path)
    recording = open_recording(tmp_path / "a.xdf#right")
    assert (recording.breaks, recording.cues) == ([400], CUES)


def test_each_brainvision_form_gives_what_is_expected(shared):
    results = sources.forms(shared / "forms")
    assert results and [row for row in results if row[2] not in row[1].split(" or ")] == []


def test_other_programs_files_open(recordings):
    for name in (
        "test.vhdr",
        "testv2.vhdr",
        "test_old_layout_latin1_software_filter.vhdr",
        "minimal.xdf",
        "clock_resets.xdf",
    ):
        assert blinkspeak("check", recordings / "formats" / name, "--json").events("recording")[0]["channels"]
    assert "no EEG stream" in refusal("check", recordings / "formats/empty_streams.xdf")
    assert (
        len(blinkspeak("blinks", recordings / "natural-five-channel/S001R01.edf", "--json").events("blink"))
        > 10
    )


def test_check_names_each_fault(tmp_path):
    samples_uv, times_s = making.eeg(10), np.arange(2500) / 250
    samples_uv[1], samples_uv[2] = 0, -187_500
    samples_uv[3] += 80 * np.sin(2 * np.pi * 60 * times_s)
    samples_uv[4] += np.random.default_rng(0).normal(0, 100, 2500)
    (event,) = blinkspeak("check", making.write(tmp_path / "a.vhdr", samples_uv), "--json").events()
    assert [channel["state"] for channel in event["channels"]] == ["good", "flat", "railed", "hum", "noisy"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("NumberOfChannels=5", "NumberOfChannels=999999", "limit"),
        ("=4000.0", "=0.001", "limit"),
        ("[Binary", " " * 5_000_000, "4 MB"),
    ],
    ids=["channels", "rate", "size"],
)
def test_a_header_past_a_limit_is_refused(tmp_path, old, new, words):
    path = making.write(tmp_path / "a.vhdr", making.eeg(2))
    path.write_text(path.read_text().replace(old, new))
    assert words in refusal("check", path)
