"""Text recordings give the same samples and cues however they were written or saved."""

import numpy as np
import pytest

from acquisition.errors import SourceError
from acquisition.files.reader import open_recording
from acquisition.files.tables import reader as tables

SAMPLES_UV = np.random.default_rng(0).normal(0, 60, (300, 4)).round(2)
CUES = {120: 3, 200: 12}
TITLES = ["timestamps", "TP9", "AF7", "AF8", "TP10"]


def muse(titles=("Marker0",), markers=lambda i: [str(CUES.get(i, 0))]):
    rows = [[f"{value:.3f}" for value in (1.7e9 + i / 256, *row)] for i, row in enumerate(SAMPLES_UV)]
    return [[*TITLES, *titles], *(row + markers(i) for i, row in enumerate(rows))]


def brainflow():
    rows = [
        (i % 201, *row, 0.5, *[0] * 7, 1.7e9 + i / 200, CUES.get(i, 0)) for i, row in enumerate(SAMPLES_UV)
    ]
    return [[f"{value:f}" for value in row] for row in rows]


def openbci():
    titles = ["Sample Index", *(f"EXG Channel {i}" for i in range(4)), "Marker Channel"]
    rows = [
        [str(i % 256), *(f"{value:.2f}" for value in row), str(CUES.get(i, 0))]
        for i, row in enumerate(SAMPLES_UV)
    ]
    return [["%Sample Rate = 250 Hz"], titles, *rows]


def saved(folder, rows, separator=",", point=".", end="\n", encoding="utf-8"):
    text = "".join(separator.join(field.replace(".", point) for field in row) + end for row in rows)
    (folder / "a.csv").write_bytes(text.encode(encoding))
    return open_recording(folder / "a.csv")


def assert_whole(recording, cues=CUES):
    assert len(recording.names) == 4
    np.testing.assert_allclose(recording.read([0, 1, 2, 3], 0, 300), SAMPLES_UV.T, atol=1e-3)
    assert recording.cues == sorted(cues.items())
    assert not any("damaged" in warning for warning in recording.warnings)


@pytest.mark.parametrize("point", ".,")
@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", "|", " "])
@pytest.mark.parametrize("table", [muse, brainflow, openbci])
def test_any_separator_and_decimal_mark(tmp_path, table, separator, point):
    if table is openbci and separator == " ":
        rows = [[field.replace(" ", "_") for field in row] for row in table()[1:]]
        assert_whole(saved(tmp_path, [table()[0], *rows], separator, point))
    elif separator == point and table is not brainflow:  # Only BrainFlow has ever written such a file.
        with pytest.raises(SourceError, match="commas both between its numbers and within them"):
            saved(tmp_path, table(), separator, point)
    else:
        assert_whole(saved(tmp_path, table(), separator, point))


@pytest.mark.parametrize(
    ("end", "encoding"), [("\r", "utf-16"), (";\r\n", "utf-8-sig"), ("\r\r\n", "cp1250")]
)
@pytest.mark.parametrize("table", [muse, brainflow, openbci])
def test_any_line_end_encoding_and_letter_case(tmp_path, table, end, encoding):
    rows = [[field.upper() for field in row] for row in table()]
    assert_whole(saved(tmp_path, rows, ";", ",", end, encoding))


@pytest.mark.parametrize(("separator", "point"), [",.", ";,"])
@pytest.mark.parametrize("first", [0, 12, 120])
@pytest.mark.parametrize("n_columns", [1, 2])
def test_untitled_marker_columns_may_start_late(tmp_path, monkeypatch, first, n_columns, separator, point):
    monkeypatch.setattr(tables, "BLOCK_ROWS", 100)
    rows = muse((), lambda i: [*["0"] * (n_columns - 1), str(CUES.get(i, 0))] if i >= first else [])
    assert_whole(saved(tmp_path, rows, separator, point))


@pytest.mark.parametrize("form", ["{}", "{}.000", "S  {}", '"{{""event"": ""cue"", ""code"": {}}}"'])
@pytest.mark.parametrize("titles", [["Marker"], ["Marker0", "Marker1"], [""], ["Unnamed: 5"]])
def test_each_form_of_marker_gives_one_cue(tmp_path, titles, form):
    rows = muse(titles, lambda i: [form.format(CUES[i]) if i in CUES else "0"] * len(titles))
    assert_whole(saved(tmp_path, rows))


def test_the_row_numbers_of_a_direct_recording_are_no_cues(tmp_path):
    titles, *rows = muse((), lambda i: [])
    numbered = [[str(i), *row[1:], row[0]] for i, row in enumerate(rows)]
    assert_whole(saved(tmp_path, [["", *titles[1:], titles[0]], *numbered]), {})


def test_a_row_of_units_and_a_column_of_remarks_are_passed_over(tmp_path):
    titles, *rows = muse(["Marker0", "Remarks"], lambda i: [str(CUES.get(i, 0)), "seen"])
    assert_whole(saved(tmp_path, [titles, ["s", *["µV"] * 4], *rows]))


def test_brainflows_decimal_commas_beside_large_and_missing_values(tmp_path):
    rows = brainflow()
    rows[7][1:4] = ["nan", "187500.000000", "-123456.654321"]
    recording = saved(tmp_path, rows, point=",")
    assert recording.read([1, 2, 3], 7, 8)[:, 0] == pytest.approx([187500, -123456.65, SAMPLES_UV[7, 3]])


def test_commas_that_cannot_be_told_apart_are_refused(tmp_path):
    titles, *rows = muse()
    # Whole numbers lose their decimals, so the columns have no fixed places.
    rows = [[row[0], *(f"{round(float(field) * 2) / 2:g}" for field in row[1:])] for row in rows]
    with pytest.raises(SourceError, match="commas both between its numbers and within them"):
        saved(tmp_path, [titles, *rows], point=",")


@pytest.mark.parametrize(
    ("name", "n_cues", "duration_s"), [("muse_untitled_markers", 5, 10), ("brainflow_decimal_commas", 3, 6)]
)
def test_the_reported_tables(shared, name, n_cues, duration_s):
    recording = open_recording(shared / "reported-boards" / f"{name}.csv")
    assert len(recording.cues) == n_cues
    assert recording.duration_s == pytest.approx(duration_s, rel=0.02)
