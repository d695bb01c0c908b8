"""Files whose time stamps or counters say more than their headers."""

import numpy as np
import pytest

from acquisition.files.reader import open_recording
from tests import simulated_data
from tests.acquisition.writers import CUES, SAMPLES_UV, TIMES_S, gui_text, mind_monitor, xdf, xdf_stream
from tests.runner import refusal

SAMPLES = np.arange(len(TIMES_S))
GANGLION = np.resize([0, *np.repeat(np.arange(101, 201), 2)], 6000)


def in_bursts(times_s, size=50):
    """Stamped on arrival, a little late."""
    ends = np.minimum(SAMPLES // size * size + size - 1, SAMPLES[-1])
    return times_s[ends] + np.random.default_rng(0).exponential(0.01, len(SAMPLES))[ends]


@pytest.mark.parametrize("declared_hz", [125, 250, 256, 240, 500])
@pytest.mark.parametrize("stamps_s", [TIMES_S, in_bursts(TIMES_S)], ids=["even", "bursts"])
def test_the_true_rate_is_used(tmp_path, declared_hz, stamps_s):
    path = tmp_path / "a.xdf"
    xdf(path, stamps_s=stamps_s, declared_hz=declared_hz, cues_s=TIMES_S)
    recording = open_recording(path)
    assert (recording.rate_hz, recording.breaks) == (250, [])
    assert len(recording.warnings) == (declared_hz != 250)
    assert [code for _, code in recording.cues] == [code for _, code in CUES]
    assert np.abs(np.subtract(recording.cues, CUES)).max() <= 4


def test_a_stall_that_is_made_up_is_no_gap(tmp_path):
    stalled_s = np.where((SAMPLES > 3000) & (SAMPLES < 3500), TIMES_S[3500], TIMES_S)
    path = tmp_path / "a.xdf"
    xdf(path, stamps_s=stalled_s, cues_s=TIMES_S)
    recording = open_recording(path)
    assert (recording.cues, recording.breaks, recording.warnings) == (CUES, [], [])


@pytest.mark.parametrize("back_s", [0.3, 2, 10, 3600])
@pytest.mark.parametrize("cues_too", [True, False])
def test_a_clock_that_is_set_back_moves_no_cue(tmp_path, back_s, cues_too):
    stamps_s = TIMES_S - back_s * (SAMPLES >= 5000)
    path = tmp_path / "a.xdf"
    xdf(path, stamps_s=stamps_s, cues_s=stamps_s if cues_too else TIMES_S)
    recording = open_recording(path)
    assert recording.rate_hz == 250
    assert "jump back at 20.0 s" in recording.warnings[0]
    assert set(recording.cues) <= set(CUES)
    if cues_too and back_s > 1:
        assert recording.cues == CUES
    else:
        assert "left out" in recording.warnings[1]


def test_cues_on_another_clock_are_refused_for_that_reason(tmp_path):
    path = tmp_path / "a.xdf"
    xdf(path, stamps_s=TIMES_S + 1.7e9, cues_s=TIMES_S)
    assert "Unix time" in refusal("replay", path)


@pytest.mark.parametrize("kind", ["Markers", ""])
def test_integer_markers_that_declare_a_rate(tmp_path, kind):
    at, codes = np.array(CUES, "<i4").T
    markers = xdf_stream(1, "cues", kind, 100, "int32", [""], TIMES_S[at], codes.copy()[:, None])
    path = tmp_path / "a.xdf"
    xdf(path, markers=markers)
    assert open_recording(path).cues == CUES


def test_a_trigger_line_gives_each_cue_once(tmp_path):
    line = np.zeros((len(SAMPLES), 1), "<i2")
    for at, code in CUES:
        line[at : at + 40] = code
    path = tmp_path / "a.xdf"
    xdf(
        path,
        markers=xdf_stream(1, "line", "Trigger", 250, "int16", [""], TIMES_S, line),
    )
    assert open_recording(path).cues == CUES


def test_streams_of_one_name_are_told_apart_by_their_labels_or_by_the_user(tmp_path):
    motion = xdf_stream(9, "amp", "EEG", 250, "float32", "XYZ", TIMES_S, np.ones((len(SAMPLES), 3), "<f4"))
    path = tmp_path / "a.xdf"
    xdf(path, others=motion)
    assert open_recording(path).names[0] == "Fp1"
    xdf(path, ("amp", "amp"))
    assert '"a.xdf#2"' in refusal("check", path)
    assert open_recording(tmp_path / "a.xdf#2").cues == CUES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counter", "rate_hz", "n_channels", "early"),
    [
        (GANGLION, 200, 4, False),
        (np.arange(6000) % 201, 200, 4, True),
        (np.arange(6000) % 256, 250, 8, True),
        (np.arange(6000) * 2 % 256, 125, 16, False),
    ],
    ids=["Ganglion", "early Ganglion", "early Cyton", "Daisy"],
)
@pytest.mark.parametrize(("first", "lost"), [(0, 0), (1000, 80), (4096, 40), (2000, 512), (3000, 402)])
def test_an_openbci_loss_is_one_gap(tmp_path, counter, rate_hz, n_channels, early, first, lost):
    path = tmp_path / "a.txt"
    gui_text(path, counter, rate_hz, n_channels, slice(first, first + lost), early)
    recording = open_recording(path)
    assert (len(recording.names), recording.rate_hz, recording.n_samples) == (
        n_channels,
        rate_hz,
        6000 - lost,
    )
    assert recording.breaks == ([pytest.approx(first, abs=10)] if lost else [])
    assert bool(recording.warnings) == bool(lost)


@pytest.mark.slow
@pytest.mark.parametrize(("board", "rate_hz"), [("cyton", 250), ("cyton-daisy", 125), ("muse-2", 256)])
def test_a_file_that_brainflow_wrote(tmp_path, board, rate_hz):
    path = simulated_data.brainflow_file(tmp_path / "a.csv", board, SAMPLES_UV[:4].astype(float), CUES)
    recording = open_recording(path)
    assert (recording.rate_hz, recording.cues, recording.breaks) == (rate_hz, CUES, [])
    assert np.abs(recording.read(range(4)) - SAMPLES_UV[:4]).max() < 0.001
    assert not recording.warnings


def test_mind_monitor_at_an_early_muses_rate_or_at_its_default_interval(tmp_path):
    path = tmp_path / "a.csv"
    mind_monitor(path, 220)
    assert open_recording(path).rate_hz == 220
    mind_monitor(path, 1)
    assert "Recording Interval to Constant" in refusal("check", path)
