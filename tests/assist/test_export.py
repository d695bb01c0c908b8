"""`export` writes valid BIDS that reads back the same, and gives away nothing private."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from acquisition.files.recording import Recording
from assist.cli import main
from tests import simulated_data
from tests.acquisition.writers import CUES, SAMPLES_UV, edf, muse_lsl
from tests.runner import blinkspeak, refusal

mne_bids = pytest.importorskip("mne_bids")

pytestmark = pytest.mark.extras


def read_back(root, subject, run):
    path = mne_bids.BIDSPath(subject, task="blinkspeak", run=run, datatype="eeg", root=root)
    return mne_bids.read_raw_bids(path, verbose="error")


def everything_in(root):
    files = [file for file in root.rglob("*") if file.is_file()]
    return b"".join(bytes(file.relative_to(root)) + file.read_bytes() for file in files)


def assert_valid(root):
    done = subprocess.run([Path(sys.executable).with_name("bids-validator-deno"), root], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_files_read_back_the_same_and_nothing_is_overwritten(tmp_path):
    first = tmp_path / "Novak.edf"
    edf(first)
    second = tmp_path / "b.csv"
    muse_lsl(second)
    holed = simulated_data.eeg(5)
    holed[:, 100:110] = np.nan
    root = tmp_path / "bids"
    blinkspeak(
        "export",
        first,
        second,
        simulated_data.write(tmp_path / "c.vhdr", holed),
        "--bids",
        root,
    )
    blinkspeak("export", first, "--bids", root, "--subject", "01", "--mains", 50)
    for subject, run, rate_hz in ("01", "01", 250), ("01", "02", 250), ("02", "01", 256):
        raw = read_back(root, subject, run)
        assert raw.info["sfreq"] == rate_hz
        assert np.abs(raw.get_data() * 1e6 - SAMPLES_UV).max() < 0.05
        marks = [(round(note["onset"] * rate_hz), note["description"]) for note in raw.annotations]
        assert [mark for mark in marks if "cue" in mark[1]] == [(at, f"cue/{code}") for at, code in CUES]
        kinds = [kind for _, kind in marks]
        assert kinds.count("blink") >= 12
        assert kinds.count("selection") == 1
    assert np.allclose(read_back(root, "03", "01").get_data() * 1e6, holed, atol=0.05, equal_nan=True)
    assert b"Novak" not in everything_in(root)
    assert_valid(root)


def test_a_sessions_words_stay_out_unless_asked_for(tmp_path):
    folder = tmp_path / "Novak"
    blinkspeak("demo", "--want", "toilet", "--headless", "--out", folder)
    private = tmp_path / "private"
    blinkspeak("export", folder, "--bids", private)
    assert "selection" in read_back(private, "01", "01").annotations.description
    assert not any(word in everything_in(private) for word in (b"toilet", b"Novak"))
    assert read_back(private, "01", "01").info["meas_date"] is None
    whole = tmp_path / "whole"
    blinkspeak("export", folder, "--bids", whole, "--with-words")
    notes = read_back(whole, "01", "01").annotations
    assert [note["extras"]["words"] for note in notes if note["description"] == "selection"] == ["toilet"]
    assert_valid(whole)


def test_bad_input_writes_nothing(tmp_path):
    path = tmp_path / "a.edf"
    edf(path)
    root = tmp_path / "bids"
    assert "no file" in refusal("export", path, tmp_path / "b.edf", "--bids", root)
    assert "letters and digits" in refusal("export", path, "--bids", root, "--subject", "../x")
    assert "no BIDS data set" in refusal("export", path, "--bids", tmp_path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_list_gives_its_people_and_targets(tmp_path):
    for name, seconds in ("a", 4), ("b", 5), ("c", 6):
        samples_uv = simulated_data.eeg(seconds) * seconds
        simulated_data.write(tmp_path / f"{name}.vhdr", samples_uv, cues=[(100 * i, i) for i in range(1, 10)])
    listed = tmp_path / "runs.csv"
    listed.write_text("Subject;Target;Recording\nNovak;food;a.vhdr\nBob;R1C2;b.vhdr\nnovak;help;c.vhdr\n")
    root = tmp_path / "bids"
    assert "several people" in refusal("export", listed, "--bids", root, "--subject", "01")
    blinkspeak("export", listed, "--bids", root)
    for subject, run, target, code in (
        ("01", "01", "food", 7),
        ("02", "01", "R1C2", 2),
        ("01", "02", "help", 9),
    ):
        cues = [note for note in read_back(root, subject, run).annotations if "cue" in note["description"]]
        assert {note["extras"]["target"] for note in cues} == {target}
        assert {note["description"] for note in cues if int(note["extras"]["is_target"])} == {f"cue/{code}"}
    assert b"novak" not in everything_in(root).lower()
    assert_valid(root)
    listed.write_text("recording,target\na.vhdr,food\nA.vhdr,door\n")
    assert "same recording" in refusal("export", listed, "--bids", root)


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("step", ["reading", "moving"])
def test_a_failure_leaves_all_as_it_was(tmp_path, monkeypatch, exists, step):
    paths = [simulated_data.write(tmp_path / f"{name}.vhdr", simulated_data.eeg(5)) for name in "ab"]
    root = tmp_path / "study" / "bids"
    arguments = ["export", *map(str, paths), "--bids", str(root), "--subject", "01"]
    if exists:
        blinkspeak(*arguments)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    owner, name = (Recording, "chunks") if step == "reading" else (Path, "replace")
    real = getattr(owner, name)

    def failing(first, second):
        is_last = first.path == paths[1] if step == "reading" else first.name in ("participants.tsv", "study")
        if is_last:
            raise MemoryError
        return real(first, second)

    monkeypatch.setattr(owner, name, failing)
    monkeypatch.delenv("BLINKSPEAK_DEBUG", raising=False)
    assert main(arguments) == 1
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_labs_codes_become_the_boards_and_no_cell_is_guessed(tmp_path):
    samples_uv, cues = simulated_data.choice("toilet", "matrix")
    simulated_data.write(tmp_path / "a.vhdr", samples_uv, cues=[(at, code + 100) for at, code in cues])
    listed = tmp_path / "runs.csv"
    root = tmp_path / "bids"
    for subject, board, marked in ("01", "", set()), ("02", "needs", {"cue/3", "cue/5"}):
        listed.write_text(f"recording,target,board\na.vhdr,toilet,{board}\n")
        assert "--cue-codes" in refusal("export", listed, "--bids", root)
        blinkspeak("export", listed, "--bids", root, "--cue-codes", "101-106")
        notes = read_back(root, subject, "01").annotations
        assert {
            note["description"] for note in notes if note["extras"].get("is_target") in (1, "1")
        } == marked
    header = next(root.glob("sub-02/eeg/*.vhdr"))
    events = blinkspeak("replay", header, "--board", "needs", "--json").events("selection")
    assert [event["item"] for event in events] == ["toilet"]
