"""Every file format gives the same signal, and a faulty file is never read in silence."""

import edfio
import mne
import numpy as np
import pytest
from testbed import brainvision_forms, reported_files

from acquisition.files.raws import from_raw
from acquisition.files.reader import open_recording
from acquisition.montage import MONTAGE
from tests import simulated_data
from tests.acquisition.writers import (
    CUES,
    SAMPLES_UV,
    TIMES_S,
    bdf,
    edf,
    eeglab,
    fif,
    mind_monitor,
    muse_lsl,
    openbci,
    xdf,
)
from tests.runner import blinkspeak, refusal

BY_POSITION = ("--channels", "Fp1=1,Fp2=2")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.edf", edf),
        ("a.EDF", lambda path: edf(path, "UV")),
        ("a.edf", lambda path: edf(path, "mV", 1e-3)),
        ("a.bdf", bdf),
        ("a.bdf", lambda path: bdf(path, resting=0xFF00)),
        ("a.bdf", lambda path: bdf(path, resting=0xFC00)),
        ("a.edf", bdf),
        ("a.bdf", edf),
        ("a.rec", edf),
        ("a.set", eeglab),
        ("a.csv", muse_lsl),
        ("a.dat", lambda path: muse_lsl(path, ";", ",")),
        ("a.csv", mind_monitor),
        ("a.csv", xdf),
        ("a.fif", fif),
        ("a.dat", lambda path: (fif(path.with_suffix(".fif")), path.with_suffix(".fif").rename(path))),
        ("a.fif", lambda path: fif(path, volts=1)),
        ("a.xdf", xdf),
        ("a.txt", openbci),
        ("a.txt", lambda path: openbci(path, encoding="utf-16")),
    ],
)
def test_every_format_gives_the_same_samples_cues_and_choice(tmp_path, name, write):
    path = tmp_path / name
    write(path)
    recording = open_recording(path)
    assert np.abs(recording.read(range(5)) - SAMPLES_UV).max() < 0.05
    assert recording.cues == CUES
    assert not recording.breaks
    options = BY_POSITION if name.endswith("txt") else ()
    assert blinkspeak("replay", path, "--board", "needs", "--json", *options).items == ["tv"]


@pytest.mark.parametrize(
    ("name", "write"), [("a.edf", edf), ("a.bdf", bdf), ("a.xdf", xdf), ("a.txt", openbci)]
)
def test_a_file_cut_short_is_never_read_without_a_word(tmp_path, name, write):
    path = tmp_path / name
    write(path)
    path.write_bytes(path.read_bytes()[:-1045])
    assert "cut short" in blinkspeak("check", path).err
    path.write_bytes(b"\x01nonsense" * 300)
    assert name in refusal("check", path)


def test_an_xdf_cut_before_its_first_whole_chunk_is_refused(tmp_path):
    path = tmp_path / "a.xdf"
    xdf(path)
    data = path.read_bytes()
    path.write_bytes(data[: data.rindex(b"</info>") + 100])
    assert "cut short" in refusal("check", path)


@pytest.mark.slow
def test_an_old_openbci_export_with_decimal_commas_and_lost_packets(tmp_path):
    path = tmp_path / "a.txt"
    openbci(path, new=False)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:502] + lines[542:]))
    recording = open_recording(path)
    assert np.abs(recording.read(range(5), 0, 500) - SAMPLES_UV[:, :500]).max() < 0.01
    assert recording.breaks == [500]
    assert "40 samples were lost" in recording.warnings[0]
    assert "--channels" in blinkspeak("blinks", path).err


def test_a_paused_edf_keeps_its_cues_on_their_samples(tmp_path):
    signal = edfio.EdfSignal(np.arange(750.0), 250, label="Fp1", physical_dimension="uV")
    path = tmp_path / "a.edf"
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, None, "4")]).write(path)
    path.write_bytes(
        path.read_bytes().replace(b"+2\x14", b"+7\x14").replace(b"+2.5", b"+7.5").replace(b"EDF+C", b"EDF+D")
    )
    recording = open_recording(path)
    assert (recording.breaks, recording.cues) == ([500], [(625, 4)])


def test_an_edf_annotation_that_is_not_utf8_costs_no_cue(tmp_path):
    signal = edfio.EdfSignal(np.arange(750.0), 250, label="Fp1", physical_dimension="uV")
    notes = [edfio.EdfAnnotation(1, None, "Lumiere"), edfio.EdfAnnotation(2, None, "4")]
    path = tmp_path / "a.edf"
    edfio.Edf([signal], annotations=notes).write(path)
    path.write_bytes(path.read_bytes().replace(b"Lumiere", "Lumière".encode("latin-1")))
    assert open_recording(path).cues == [(500, 4)]


def test_a_channel_faster_than_the_eeg_is_left_out_and_each_other_keeps_its_unit(tmp_path):
    ramp = np.arange(750.0)
    signals = [
        edfio.EdfSignal(np.arange(1500.0), 500, label="Snore", physical_dimension="mV"),
        edfio.EdfSignal(ramp, 250, label="Fp1", physical_dimension="uV"),
        edfio.EdfSignal(ramp / 1000, 250, label="Fp2", physical_dimension="mV"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = open_recording(tmp_path / "a.edf")
    assert (recording.names, recording.rate_hz) == (["Fp1", "Fp2"], 250)
    assert np.abs(recording.read([0, 1]) - ramp).max() < 0.05
    assert "Snore" in recording.warnings[0]


def test_xdf_streams_are_never_guessed_and_gaps_are_found(tmp_path):
    path = tmp_path / "a.xdf"
    xdf(path, ("left", "right"), TIMES_S + 0.3 * (np.arange(len(TIMES_S)) >= 400))
    assert "left, right" in refusal("check", path)
    recording = open_recording(tmp_path / "a.xdf#right")
    assert (recording.breaks, recording.cues) == ([400], CUES)


@pytest.mark.parametrize(("unit", "per_uv"), [("mV", 1e-3), ("uV", 1), ("V", 1e-6)])
def test_an_edf_padded_with_nuls(tmp_path, unit, per_uv):
    path = tmp_path / "a.edf"
    edf(path, unit, per_uv)
    data = path.read_bytes().replace(unit.encode().ljust(8), unit.encode().ljust(8, b"\0"), 5)
    path.write_bytes(data.replace(b"EDF Annotations ", b"EDF Annotations\0"))
    recording = open_recording(path)
    assert np.abs(recording.read(range(5)) - SAMPLES_UV).max() < 0.1
    assert recording.cues == CUES
    assert not recording.warnings


def test_triggers_keep_all_16_bits_and_a_button_repeats_no_cue(tmp_path):
    wide = [(10, 256), (20, 257), (30, 1026), (CUES[0][0] - 3, 512)]
    path = tmp_path / "a.bdf"
    bdf(path, triggers=wide)
    assert [cue for cue in open_recording(path).cues if cue[1] < 256] == CUES
    assert open_recording(path).cues[:4] == wide


@pytest.mark.parametrize("per_uv", [1, 2**23 / 187_500], ids=["whole µV", "true counts"])
def test_the_openbci_guis_bdf_has_no_pauses_and_its_true_size(tmp_path, per_uv):
    offset_uv = 9000
    step_uv = 187_500 / 2**23
    stored = np.rint((SAMPLES_UV[0].astype(float) + offset_uv) * per_uv) * step_uv
    signal = edfio.BdfSignal(
        stored, 250, label="EEG 1", physical_dimension="uV", physical_range=(-187_500, 187_500)
    )
    path = tmp_path / "a.bdf"
    edfio.Bdf([signal], annotations=[]).write(path)
    path.write_bytes(path.read_bytes().replace(b"BDF+C", b"24BIT").replace(b"+2\x14\x14", b"+3\x14\x14"))
    recording = open_recording(path)
    assert np.abs(recording.read([0]) - offset_uv - SAMPLES_UV[0]).max() < 2
    assert not recording.breaks
    assert len(recording.warnings) == (per_uv == 1)


@pytest.mark.slow
def test_each_reported_file_gives_what_is_expected(shared):
    results = reported_files.results(shared / "reported")
    assert results
    assert [row for row in results if row[1]] == []


@pytest.mark.slow
def test_each_brainvision_form_gives_what_is_expected(shared):
    results = brainvision_forms.forms(shared / "forms")
    assert results
    assert [result for result in results if not result.as_expected] == []


@pytest.mark.slow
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
    samples_uv = simulated_data.eeg(10)
    times_s = np.arange(2500) / 250
    samples_uv[1] = 0
    samples_uv[2] = -187_500
    samples_uv[3] += 80 * np.sin(2 * np.pi * 60 * times_s)
    samples_uv[4] += np.random.default_rng(0).normal(0, 100, 2500)
    (event,) = blinkspeak("check", simulated_data.write(tmp_path / "a.vhdr", samples_uv), "--json").events()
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
    path = simulated_data.write(tmp_path / "a.vhdr", simulated_data.eeg(2))
    path.write_text(path.read_text().replace(old, new))
    assert words in refusal("check", path)


@pytest.mark.parametrize("flat_s", [6, 110])
@pytest.mark.parametrize("noise_uv", [0, 1e-3])
@pytest.mark.parametrize("stored_per_uv", [1, 1e-6])
def test_a_flat_start_does_not_decide_the_scale(tmp_path, flat_s, noise_uv, stored_per_uv):
    samples_uv = simulated_data.eeg(120)
    samples_uv[:, : 250 * flat_s] = np.random.default_rng(0).normal(0, noise_uv, (5, 250 * flat_s))
    recording = open_recording(simulated_data.write(tmp_path / "a.vhdr", samples_uv * stored_per_uv))
    assert np.abs(recording.read(range(5)) - samples_uv).max() < 0.05


def test_nor_do_flat_channels(tmp_path):
    samples_uv = simulated_data.eeg(20)
    samples_uv[2:] = np.random.default_rng(0).normal(0, 1e-3, samples_uv[2:].shape)
    recording = open_recording(simulated_data.write(tmp_path / "a.vhdr", samples_uv))
    assert np.abs(recording.read(range(5)) - samples_uv).max() < 0.05


def test_microvolts_declared_as_volts_are_found_after_a_flat_start():
    samples_uv = simulated_data.eeg(60)
    samples_uv[:, :1500] = np.random.default_rng(0).normal(0, 1e-3, (5, 1500))
    raw = mne.io.RawArray(samples_uv, mne.create_info(list(MONTAGE), 250, "eeg"), verbose="error")
    assert np.abs(from_raw(raw).read(range(5)) - samples_uv).max() < 0.05
