"""Markers, trigger channels and montages as labs make them, on one simulated choice."""

import edfio
import mne
import numpy as np
import pylsl
import pytest
from testbed.bedside import until

import blinkspeak as api
from acquisition.files.reader import open_recording
from acquisition.lsl.deliveries import Marker
from acquisition.lsl.discovery import find
from acquisition.lsl.receivers import MarkerReceiver, open_stream
from acquisition.markers import CueCodes
from acquisition.triggers import codes_of_levels
from assist.engine.cue_fit import fit_cues
from tests import simulated_data
from tests.acquisition.writers import xdf_stream
from tests.runner import blinkspeak, refusal
from tests.simulated_data import NEEDS

RATE_HZ = 125
SAMPLES_UV, CUES = simulated_data.choice("toilet", rate_hz=RATE_HZ, repetitions=4)
SAMPLES_UV = (SAMPLES_UV - SAMPLES_UV[:, :1]).astype(float)
EYES = {"Fp1": SAMPLES_UV[0], "Fp2": SAMPLES_UV[1]}
FORMATS = ("vhdr", "edf", "bdf", "fif", "xdf")


def write(folder, ending, markers=(), channels=EYES):
    """Channels by name, and markers (sample, text). A channel of whole numbers has no unit."""
    path = folder / f"a_raw.{ending}"
    names = list(channels)
    rows = np.array(list(channels.values()), float)
    in_uv = [row.std() > 0 and not np.array_equal(row, row.round()) for row in rows]
    if ending == "vhdr":
        simulated_data.write(path, rows, RATE_HZ, names=names)
        with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
            for i, (at, text) in enumerate(markers, 2):
                kind, _, text = text.rpartition("/")
                file.write(f"Mk{i}={kind or 'Stimulus'},{text},{at + 1},1,0\n")
    elif ending == "fif":
        info = mne.create_info(names, RATE_HZ, ["eeg" if is_uv else "misc" for is_uv in in_uv])
        raw = mne.io.RawArray(rows * np.where(in_uv, 1e-6, 1)[:, None], info, verbose="error")
        raw.set_annotations(mne.Annotations([at / RATE_HZ for at, _ in markers], 0, [t for _, t in markers]))
        raw.save(path, verbose="error")
    elif ending == "xdf":
        stamps_s = 100 + np.arange(rows.shape[1]) / RATE_HZ
        eeg = xdf_stream(
            1, "amp", "EEG", RATE_HZ, "float32", names, stamps_s, np.ascontiguousarray(rows.T, "<f4")
        )
        texts = [bytes([1, len(text)]) + text.encode() for _, text in markers]
        cues = xdf_stream(2, "cues", "Markers", 0, "string", [""], [stamps_s[at] for at, _ in markers], texts)
        path.write_bytes(b"XDF:" + eeg + cues)
    else:
        signal, file = (edfio.EdfSignal, edfio.Edf) if ending == "edf" else (edfio.BdfSignal, edfio.Bdf)
        signals = [
            signal(row, RATE_HZ, label=name, physical_dimension="uV" if is_uv else "")
            for name, row, is_uv in zip(names, rows, in_uv, strict=True)
        ]
        notes = [edfio.EdfAnnotation(at / RATE_HZ, None, text) for at, text in markers]
        file(signals, annotations=notes).write(path)
    return path


def marked(text_of=str, cues=CUES):
    return [(at, text_of(code)) for at, code in cues]


def pulses(length=6, late=0, lag=1):
    """A trigger channel, on which the lines in the mask `late` rise and fall `lag` samples late."""
    levels = np.zeros(SAMPLES_UV.shape[1], int)
    for at, code in CUES:
        levels[at : at + length] = code
    return levels & ~late | np.roll(levels & late, lag)


def held():
    levels = pulses(1)
    return levels[np.maximum.accumulate(np.where(levels, np.arange(len(levels)), 0))]


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize(
    ("text_of", "listed"),
    [
        (lambda code: str(code - 1), "0-8"),
        (lambda code: f"S{code + 1:3d}", "2-10"),
        (lambda code: str(20 + code), "S21–S24; 25, 26-29"),
        (lambda code: f"Comment/{NEEDS.items[code - 1].title()}", ",".join(NEEDS.items)),
    ],
    ids=["from 0", "from 2", "from 21", "words"],
)
def test_other_codes_are_refused_until_they_are_listed(tmp_path, ending, text_of, listed):
    path = write(tmp_path, ending, marked(text_of))
    message = refusal("replay", path)
    assert "--cue-codes" in message and "(4×)" in message
    assert open_recording(path, cue_codes=listed).cues == CUES


def test_listed_codes_are_replayed_checked_and_taken_from_python(tmp_path):
    path = write(tmp_path, "vhdr", marked(lambda code: str(code - 1)))
    assert blinkspeak("replay", path, "--cue-codes", "0-8", "--json").items == ["toilet"]
    assert "never comes" in refusal("replay", path, "--cue-codes", "1-9")
    assert "once" in refusal("replay", path, "--cue-codes", "1,1")
    assert "1,000" in refusal("replay", path, "--cue-codes", "1-999999")
    checked = blinkspeak("check", path, "--json")
    assert checked.events("recording")[0]["codes"] == {str(code): 4 for code in range(9)}
    assert "0 (4×), 1 (4×)" in checked.err
    events = api.replay(api.read(path), cue_codes=range(9))
    assert [event.item for event in events if event.event == "selection"] == ["toilet"]


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize(
    "markers",
    [
        marked(lambda code: f"Trigger/{code}"),
        [*marked(), (9, "Comment/5"), *((at + 60, "Response/1") for at, _ in CUES)],
        [*marked(), *((at + 5, text) for at, text in marked())],
        [*marked(), *((at + 20, "0") for at, _ in CUES)],
    ],
    ids=["another type", "remarks and responses", "sent twice", "reset to 0"],
)
def test_each_cue_is_found_once_among_the_markers(tmp_path, ending, markers):
    assert open_recording(write(tmp_path, ending, sorted(markers))).cues == CUES


TRIGGERS = {
    "brief": pulses(1),
    "late": pulses(late=2),
    "later": pulses(late=9, lag=2),
    "stuck": pulses() | 64 | 2048,
    "inverted": 255 - pulses(),
    "high at rest": np.where(pulses(), pulses(), 255),
    "held": held(),
}


@pytest.mark.parametrize("trait", TRIGGERS)
def test_each_cue_is_found_once_on_a_trigger_channel(trait):
    found = codes_of_levels(np.array_split(TRIGGERS[trait], 7), RATE_HZ)
    assert [code for _, code in found] == [code for _, code in CUES]
    assert np.abs(np.subtract(found, CUES)).max() <= 2


def test_a_button_that_is_let_go_during_a_code_repeats_no_cue():
    assert codes_of_levels([np.repeat([0, 4, 516, 4, 0], 9)], RATE_HZ) == [(9, 4), (18, 516)]


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize("name", ["Status", "marker", "TRIG 1", "STI 014"])
def test_a_trigger_channel_outweighs_a_note_and_is_no_electrode(tmp_path, ending, name):
    path = write(tmp_path, ending, [(9, "1")], {**EYES, name: pulses() | 32})
    assert open_recording(path).cues == CUES
    (event,) = blinkspeak("check", path, "--json").events("recording")
    assert [channel["name"] for channel in event["channels"]] == ["Fp1", "Fp2"]


@pytest.mark.parametrize("total", [{}, {"STI101": pulses()}])
def test_single_trigger_lines_are_read_together(tmp_path, total):
    lines = {f"STI00{bit + 1}": 5 * (pulses() >> bit & 1) for bit in range(4)}
    recording = open_recording(write(tmp_path, "fif", channels=EYES | lines | total))
    assert (recording.cues, recording.warnings) == (CUES, [])


def blocks(codes, first=(), last=()):
    rng = np.random.default_rng(0)
    return [code for _ in range(8) for code in (*first, *rng.permutation(list(codes)).tolist(), *last)]


@pytest.mark.parametrize(
    ("codes", "wish", "paradigm"),
    [
        (blocks(range(1, 9)), "auto", None),  # as a trigger channel shows 0 to 8
        (blocks(range(1, 6)), "matrix", None),
        (blocks(range(1, 13)), "auto", None),
        (blocks(range(1, 13)), "matrix", None),
        (blocks(range(1, 8)), "matrix", None),
        (blocks(range(1, 7), [7]), "auto", None),
        (blocks(range(1, 7), [8], [9]), "auto", None),
        (blocks(range(1, 7), [7]), "matrix", "matrix"),
        ([99, *blocks(range(1, 10))[3:]], "auto", "single"),
    ],
)
def test_codes_fit_the_board_only_if_all_come_and_no_other_comes_like_them(codes, wish, paradigm):
    fit = fit_cues(codes, NEEDS, wish)
    assert (None if fit.fault else fit.paradigm) == paradigm


def test_a_file_that_is_cut_into_epochs_is_refused(tmp_path):
    edges = [(at - 20, "New Segment/") for at, _ in CUES]
    assert "epochs" in refusal("replay", write(tmp_path, "vhdr", sorted(marked() + edges)))
    api.epochs(api.read(write(tmp_path, "fif", marked()))).save(tmp_path / "a-epo.fif", verbose="error")
    assert "epochs" in refusal("replay", tmp_path / "a-epo.fif")


def write_matrix(path):
    samples_uv, cues = simulated_data.choice("food", "matrix", RATE_HZ)
    return simulated_data.write(path, samples_uv, RATE_HZ, cues)


def test_a_matrix_gives_its_cell_until_its_board_is_named(tmp_path):
    path = write_matrix(tmp_path / "a.vhdr")
    unnamed = blinkspeak("replay", path, "--json")
    assert unnamed.items == ["R3C1"] and "food" not in unnamed.out and "--board" in unnamed.err
    assert blinkspeak("replay", path, "--board", "needs", "--json").items == ["food"]
    blinkspeak("sample", tmp_path / "sample")
    events = api.replay(api.read(tmp_path / "sample/simulated-1-matrix.vhdr"))
    assert [event.item for event in events if event.event == "selection"] == ["window"]


@pytest.mark.parametrize(
    ("ending", "name", "beside"),
    [("vhdr", "vEOG up", "Pz"), ("edf", "Fp2-F4", "P3-O1"), ("fif", "E25", "Cz"), ("xdf", "EOG 061", "HEOG")],
)
def test_the_commands_find_the_eye_channel_that_find_blinks_finds(tmp_path, ending, name, beside):
    quiet_uv = np.random.default_rng(0).normal(0, 3, SAMPLES_UV.shape[1])
    path = write(tmp_path, ending, marked(), {beside: quiet_uv, name: SAMPLES_UV[0]})
    with pytest.warns(RuntimeWarning, match=name):
        n_blinks = len(api.find_blinks(api.read(path)))
    assert len(blinkspeak("blinks", path, "--json").events("blink")) == n_blinks >= 4
    assert blinkspeak("replay", path, "--json").items == ["toilet"]


@pytest.mark.live
@pytest.mark.parametrize(
    ("rate_hz", "listed", "sent"),
    [
        (RATE_HZ, "", list(enumerate(pulses(late=1)[:900] | 128))),
        (RATE_HZ, "", CUES[:4]),
        (0, "0-8", [(at + lag, code - 1) for at, code in CUES[:4] for lag in (0, 2)]),
    ],
    ids=["a late and a stuck line", "only its codes", "from 0 and twice"],
)
def test_a_stream_gives_the_cues_that_its_file_would(rate_hz, listed, sent):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("codes", "Markers", 1, rate_hz, "int32", f"{sent[-1]}"))
    receiver = MarkerReceiver(open_stream(find("codes")), [], CueCodes(listed))
    start_s = pylsl.local_clock() - 8
    for at, level in sent:
        outlet.push_sample([int(level)], start_s + at / RATE_HZ)
    found: list[Marker] = []
    receiver.start(found.append)
    try:
        until(lambda: len(found) >= 4)
    finally:
        receiver.close()
    assert [marker.code for marker in found] == [code for _, code in CUES[:4]]


def follow(start, path, *options):
    start("stream", path, "--name", "lab", "--speed", 8, "--wait", 90).wait_for_text("Offering")
    return start(
        "run", "--markers", "lab-markers", "--headless", "--json", "--profile", path.parent / "p", *options
    )


@pytest.mark.live
def test_a_played_call_ends_with_its_vote_and_leaves_no_alarm(tmp_path, start):
    samples_uv, cues = simulated_data.choice("help", rate_hz=RATE_HZ, repetitions=4)
    path = write(tmp_path, "vhdr", marked(lambda code: str(100 + code), cues), {"VEOGb": samples_uv[0]})
    live = follow(start, path, "--cue-codes", "101-109").finish()
    assert live.items == ["help"]
    assert [alarm["reason"] for alarm in live.events("alarm")] == ["call"]
    assert not (tmp_path / "p/unanswered-alarm").exists()


@pytest.mark.live
def test_a_played_matrix_with_no_board_says_no_need_and_replays_alike(tmp_path, start):
    live = follow(start, write_matrix(tmp_path / "a.vhdr"), "--out", tmp_path / "r").finish()
    assert live.items == blinkspeak("replay", tmp_path / "r", "--json").items == ["R3C1"]
    assert not live.events("message")


@pytest.mark.live
def test_a_played_stream_of_other_codes_is_refused(tmp_path, start):
    live = follow(start, write(tmp_path, "vhdr", marked(lambda code: str(code - 1)))).finish(2)
    assert not live.items and "--cue-codes" in live.err
    assert not (tmp_path / "p/unanswered-alarm").exists()
