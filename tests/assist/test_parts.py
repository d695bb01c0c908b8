"""A session's folder is read whole, with the channels' names and the caution that are meant."""

import numpy as np
import pytest

import blinkspeak as interface
from assist.engine.inputs import Cue, Gap, Round
from assist.profile.records import recordings
from assist.settings import Settings
from models.model import Model
from tests import simulated_data
from tests.runner import blinkspeak


def record(folder, target, rate_hz=250, rule="adaptive", prompt="", names=("Fp1", "Fp2")):
    """Writes a session with one round, and gives its samples."""
    samples_uv, cues = simulated_data.choice(target, rate_hz=rate_hz)
    writer = recordings.RecordingWriter(pytest.fail)
    writer.start(folder, names, rate_hz, Model(), Settings(), 1e9)
    writer.input(0, Round(simulated_data.NEEDS, "single", rule, prompt=prompt))
    for sample, code in cues:
        writer.input(sample, Cue(sample, code))
    writer.samples(samples_uv[:2])
    writer.input(samples_uv.shape[1], Gap())
    writer.close()
    return samples_uv[:2]


@pytest.mark.slow
def test_every_part_is_replayed_listed_checked_and_exported(tmp_path):
    folder = tmp_path / "r"
    record(folder, "door")
    record(folder / "part-2", "tv", 500)
    record(folder / "part-3", "tv")
    (folder / "part-3/eeg.eeg").write_bytes(b"")  # It was killed as it began.
    record(folder / "part-10", "food")
    replayed = blinkspeak("replay", folder, "--json", "--report", tmp_path / "r.html")
    assert replayed.items == ["door", "tv", "food"]
    assert (tmp_path / "r.html").read_text().count("Chosen: ") == 3
    assert [event.item for event in interface.replay(folder) if event.event == "selection"] == replayed.items
    assert blinkspeak("blinks", folder, "--json").events("blink") == replayed.events("blink")
    checked = blinkspeak("check", folder, "--json").events("recording")
    assert [part["rate_hz"] for part in checked] == [250, 500, 250]
    blinkspeak("export", folder, folder / "part-2", "--bids", tmp_path / "bids")
    assert [path.parts[-3] for path in (tmp_path / "bids").rglob("*.vhdr")] == ["sub-01"] * 3


def test_one_signal_joins_the_parts_that_are_alike_and_names_the_others(tmp_path):
    first_uv = record(tmp_path, "door")
    record(tmp_path / "part-2", "tv", 500)
    last_uv = record(tmp_path / "part-3", "food")
    with pytest.warns(RuntimeWarning, match="part-2 has another rate"):
        raw = interface.read(tmp_path)
    assert np.allclose(raw.get_data() * 1e6, np.hstack([first_uv, last_uv]), atol=0.01)
    notes = raw.annotations
    assert notes.onset[notes.description == "BAD boundary"] == pytest.approx([first_uv.shape[1] / 250])
    cues_s = notes.onset[np.char.startswith(notes.description, "Stimulus")]
    assert len(cues_s) == 2 * 54
    assert cues_s[54:] == pytest.approx(cues_s[:54] + first_uv.shape[1] / 250)


def test_every_part_of_a_calibration_is_trained_on(tmp_path):
    record(tmp_path, "door", rule="none", prompt="door")
    record(tmp_path / "part-2", "tv", 500, rule="none", prompt="tv")
    assert [run["target"] for run in blinkspeak("evaluate", tmp_path, "--json").events("run")] == [
        "door",
        "tv",
    ]


def test_a_session_is_replayed_with_the_caution_that_is_given(tmp_path):
    record(tmp_path, "door")
    bold, usual, as_recorded = (
        blinkspeak("replay", tmp_path, "--json", *options).events("selection")[0]["time_s"]
        for options in (("--caution", 1), ("--caution", 3), ())
    )
    assert bold < usual == as_recorded
    assert "only to the adaptive rule" in blinkspeak("replay", tmp_path / "eeg.vhdr", "--caution", 1).err


@pytest.mark.slow
@pytest.mark.parametrize("given", ["r", "r/eeg.vhdr"])
def test_a_sessions_channels_are_not_mapped_again(tmp_path, given):
    record(tmp_path / "r", "door")
    (tmp_path / "settings.toml").write_text('channels = "Fp1=7,Fp2=8"')
    (tmp_path / "runs.csv").write_text(f"recording,target\n{given},door")
    path = tmp_path / given
    profile = ("--profile", tmp_path, "--json")
    assert blinkspeak("blinks", path, *profile).events("blink")
    assert blinkspeak("evaluate", tmp_path / "runs.csv", *profile).events("run")[0]["right"]
    assert "too short" in blinkspeak("sleep", "stage", path, *profile, status=2).err
    assert "no labels" in blinkspeak("label", path, "--export", tmp_path / "a.csv", *profile, status=2).err
    blinkspeak("stream", path, "--speed", 1000, "--wait", 0, *profile)
    for options, names in (((), ["Fp1", "Fp2"]), (("--channels", "Fz=2"), ["Fp1", "Fz"])):
        (found,) = blinkspeak("check", path, *profile, *options).events("recording")
        assert [channel["name"] for channel in found["channels"]] == names


@pytest.mark.parametrize("room_bytes", [-5, 100])
def test_a_recording_with_no_room_leaves_no_folder(tmp_path, room_bytes):
    warnings = []
    writer = recordings.RecordingWriter(warnings.append)
    writer.start(tmp_path / "r", ["Fp1", "Fp2"], 250, Model(), Settings(), room_bytes)
    writer.samples(simulated_data.eeg(1)[:2])
    writer.close()
    assert len(warnings) == 1 and "record_limit_gb" in warnings[0]
    assert not (tmp_path / "r").exists()


def test_a_full_disk_leaves_no_folder_and_deletes_nothing_else(tmp_path, monkeypatch):
    record(tmp_path / "old", "door")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(recordings, "SPARE_BYTES", 2**60)
    for name in ("new", "old"):
        writer = recordings.RecordingWriter(lambda _: None)
        writer.start(tmp_path / name, ["Fp1", "Fp2"], 250, Model(), Settings(), 1e9)
        writer.samples(simulated_data.eeg(1)[:2])
    assert sorted(tmp_path.rglob("*")) == before
