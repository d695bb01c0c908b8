"""A made BrainVision recording, in the forms in which such files reach people."""

import math

import numpy as np
import pytest

from acquisition.errors import SourceError
from acquisition.files.reader import open_recording

TIMES_S = np.arange(500) / 250
COUNTS = np.rint([900 * np.sin(7 * TIMES_S), 400 * np.cos(23 * TIMES_S)]).astype(int)
CUES = [(99, 4), (299, 7)]
HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=4000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=Fp1,,0.5,µV
Ch2=Fp2,,0.5,µV
"""
MARKERS = """Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0,00000000000000000000
Mk2=Stimulus,S  4,100,1,0
Mk3=Comment,Tür,200,1,0
Mk4=Stimulus,S  7,300,1,0
"""
BIG_ENDIAN = {"INT_16": "INT_16\nUseBigEndianOrder=YES"}
VECTORIZED = {"MULTIPLEXED": "VECTORIZED"}
ASCII = {"BINARY": "ASCII"}


def binary(dtype, counts=COUNTS.T):
    return counts.astype(dtype).tobytes()


def text(separator, rows=COUNTS.T, ending=""):
    return "".join(separator.join(f"{value}{ending}" for value in row) + "\n" for row in rows).encode()


def write(folder, edits=None, data=None, encoding="utf-8"):
    """Writes the three files, with each key of `edits` replaced by its value. Gives the header's path."""
    for name, content in (("a.vhdr", HEADER), ("a.vmrk", MARKERS)):
        for old, new in (edits or {}).items():
            content = content.replace(old, new)
        (folder / name).write_text(content, encoding)
    (folder / "a.eeg").write_bytes(binary("<i2") if data is None else data)
    return folder / "a.vhdr"


def assert_whole(path):
    recording = open_recording(path)
    assert (recording.names, recording.rate_hz, recording.cues) == (["Fp1", "Fp2"], 250, CUES)
    assert np.array_equal(recording.read([0, 1]), COUNTS / 2)
    assert not recording.warnings


FORMS = {
    "plain": {},
    "float": {"edits": {"INT_16": "IEEE_FLOAT_32"}, "data": binary("<f4")},
    "32-bit": {"edits": {"INT_16": "INT_32"}, "data": binary("<i4")},
    "unsigned": {"edits": {"INT_16": "UINT_16"}, "data": binary("<u2", COUNTS.T + 2**15)},
    "big-endian": {"edits": BIG_ENDIAN, "data": binary(">i2")},
    "vectorized": {"edits": VECTORIZED, "data": binary("<i2", COUNTS)},
    "big-endian and vectorized": {"edits": BIG_ENDIAN | VECTORIZED, "data": binary(">i2", COUNTS)},
    "text": {"edits": ASCII, "data": text(" ")},
    "text with commas between": {"edits": ASCII, "data": text(",")},
    "text with decimal commas": {
        "edits": {"BINARY": "ASCII\nDecimalSymbol=,"},
        "data": text(" ", ending=",0"),
    },
    "vectorized text": {"edits": ASCII | VECTORIZED, "data": text(" ", COUNTS)},
    "a code page": {"encoding": "cp1252"},
    "a byte order mark": {"encoding": "utf-8-sig"},
    "Greek mu": {"edits": {"µ": "\u03bc"}},
    "no unit": {"edits": {",µV": ""}},
    "nanovolts": {"edits": {"0.5,µV": "500,nV"}},
    "decimal commas": {"edits": {"0.5": "0,5", "=4000": "=4000,0"}},
    "other labels": {"edits": {"Fp1": "FP1", "Fp2": "EEG Fp2-REF"}},
    "a comma in a comment": {"edits": {"Tür": "pic,3"}},
    "renamed": {"edits": {"=a.": "=old."}},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_recording(tmp_path, form):
    assert_whole(write(tmp_path, **FORMS[form]))


def test_its_files_are_found_in_any_letter_case_and_from_any_of_them(tmp_path):
    write(tmp_path).rename(tmp_path / "A.Vhdr")
    (tmp_path / "a.vmrk").rename(tmp_path / "A.VMRK")
    assert_whole(tmp_path / "A.Vhdr")
    assert_whole(tmp_path / "a.eeg")


@pytest.mark.parametrize(
    ("edits", "data", "cause"),
    [
        ({}, binary("<f4", COUNTS.T / 3), "look like floating-point"),
        ({}, binary(">i2"), "byte order"),
        ({"INT_16": "IEEE_FLOAT_32"}, binary(">f4", COUNTS.T / 3), "not floating-point"),
        (VECTORIZED, binary("<i2", COUNTS)[:-2], "not of its full length"),
        ({}, b"", "is empty"),
    ],
    ids=["floats", "big-endian", "big-endian floats", "vectorized and cut", "empty"],
)
def test_samples_that_are_not_as_declared_are_refused(tmp_path, edits, data, cause):
    with pytest.raises(SourceError, match=cause):
        open_recording(write(tmp_path, edits, data))


@pytest.mark.parametrize(
    ("name", "kept_bytes", "words", "n_cues"),
    [
        ("a.eeg", -3, "cut short", 2),
        ("a.vmrk", -7, "cannot be read", 1),
        ("a.vmrk", 0, "is empty", 0),
        ("a.vmrk", None, "is missing", 0),
    ],
)
def test_what_is_left_of_a_damaged_recording_is_read_with_a_warning(
    tmp_path, name, kept_bytes, words, n_cues
):
    path = write(tmp_path)
    damaged = tmp_path / name
    if kept_bytes is None:
        damaged.unlink()
    else:
        damaged.write_bytes(damaged.read_bytes()[:kept_bytes])
    recording = open_recording(path)
    (warning,) = recording.warnings
    assert words in warning
    assert recording.cues == CUES[:n_cues]
    assert np.array_equal(recording.read([0, 1], 0, 499), COUNTS[:, :499] / 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_header_is_known_by_its_content_under_another_ending(tmp_path, encoding):
    assert_whole(write(tmp_path, encoding=encoding).rename(tmp_path / "a.txt"))


def test_two_channels_of_one_name_are_reported(tmp_path):
    (warning,) = open_recording(write(tmp_path, {"Fp2": "Fp1"})).warnings
    assert "Several channels are named Fp1" in warning


def test_a_second_segment_is_a_pause(tmp_path):
    assert open_recording(write(tmp_path, {"Comment,Tür": "New Segment,"})).breaks == [199]


def test_impedances_are_read_from_the_comment(tmp_path):
    table = "[Comment]\nImpedance [kOhm] at 00:00:00 :\nFp1: 5,5\nFp2: Out of Range!\n"
    path = write(tmp_path, {"Fp2,,0.5,µV\n": "Fp2,,0.5,µV\n" + table})
    assert open_recording(path).impedances_kohm == {"Fp1": 5.5, "Fp2": math.inf}
