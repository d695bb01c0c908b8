"""Whatever a parser is given, it gives a result or a clear refusal."""

import contextlib
import io
import json
import re
import zipfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from acquisition.errors import SourceError
from acquisition.files.brainvision import vhdr
from acquisition.files.reader import open_recording
from acquisition.files.tables.reader import parse_table as parse_recording
from acquisition.files.text import decode
from acquisition.markers import cue_code
from acquisition.montage import parse_mapping
from assist.engine.inputs import Round, from_line, to_line
from assist.errors import UsageError
from assist.profile.profile import Profile
from assist.profile.settings_parser import parse_settings
from assist.settings import Settings
from assist.study.reading.file_lists import parse_table
from assist.study.sleep.hypnograms import read_hypnogram, text_spans
from assist.study.sleep.stage_tables import Scoring
from assist.study.training.run_lists import read_list
from models.errors import ModelError
from models.model import Model, load_model
from tests.acquisition import writers
from tests.acquisition.writers import edf
from tests.simulated_data import NEEDS

WORDS = st.one_of(
    st.text(max_size=6), st.sampled_from([*',;="[]{}#\n\\-.', "nan", "1e999", "9" * 30, "null", "²"])
)
SETTINGS = re.sub(r"(?m)^# (?=\[|\w+ =)", "", (files("blinkspeak_data") / "settings.toml").read_text("utf-8"))
# Each has a parser, a valid text for it, and the error by which it refuses.
PARSERS = {
    "header": (
        lambda t: vhdr.parse_header(t, "a"),
        vhdr.header_text("a", 250, [vhdr.Channel("Fp1", 0.1, "µV")]),
        SourceError,
    ),
    "markers": (
        lambda t: vhdr.parse_markers(t, "a"),
        "Mk1=New Segment,,1,1,0,20200101120000000000\nMk2=Stimulus,S  4,9,1,0\n",
        SourceError,
    ),
    "openbci": (
        lambda t: parse_recording(t.splitlines(), Path("a")),
        "%Sample Rate = 250 Hz\n0, 1.5, 2\n1, 2.5, 3\n2, 3, 1\n",
        SourceError,
    ),
    **{
        name: (
            lambda t: parse_recording(t.split("\n"), Path("a")),
            head + "".join(map(row, range(6))),
            SourceError,
        )
        for name, head, row in [
            ("muse-lsl", "timestamps,AF7,Marker0\n", lambda i: f"{9 + i / 256:.3f},1.5,{i}\n"),
            ("mind monitor", "TimeStamp,RAW_AF7,Elements\n", lambda i: f"2024-01-31 23:59:00.{4 * i:03},8\n"),
            ("brainflow", "", lambda i: f"{i}\t" + "1\t" * 12 + f"{1.7e9 + i / 200}\t0\n"),
        ]
    },
    **{
        name: (lambda t: text_spans(t, Scoring("a", 60, None, "", print)), text, UsageError)
        for name, text in [
            ("visbrain", "*Duration_sec\t60\nWake\t30.0\nN2\t60.0\n"),
            ("profusion", "<C><EpochLength>30</EpochLength><SleepStage>5</SleepStage></C>"),
        ]
    },
    "mapping": (parse_mapping, "Fp1=1,Fp2=2", SourceError),
    "cue": (cue_code, '{"event": "cue", "code": 4}', SourceError),
    "list": (
        lambda t: parse_table(t, "a", ("recording", "target")),
        "recording,paradigm,target\na.vhdr,single,door\n",
        UsageError,
    ),
    "hypnogram": (
        lambda t: text_spans(t, Scoring("a", 60, None, "aasm", print)),
        "onset_s,duration_s,stage\n0,30,W\n30,30,N2\n",
        UsageError,
    ),
    "settings": (lambda t: parse_settings(t, "a"), SETTINGS, UsageError),
    "inputs": (from_line, to_line(0, Round(NEEDS, "single", "vote")), ValueError),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=200)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), WORDS), max_size=4))
def test_edited_text_gives_a_result_or_a_refusal(name, edits):
    parse, text, refusal = PARSERS[name]
    for share, count, word in edits:
        at = int(share * len(text))
        text = text[:at] + word + text[at + count :]
    try:
        parse(text)
    except refusal as error:
        assert edits
        assert refusal is ValueError or len(str(error)) > 30


@given(st.binary(max_size=64))
def test_any_bytes_decode(data):
    assert "\r" not in decode(data)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(st.integers(0, 1800), st.binary(min_size=1, max_size=4))
def test_a_damaged_edf_or_model_gives_a_result_or_a_refusal(tmp_path, at, junk):
    edf(tmp_path / "a.edf")
    (tmp_path / "model").write_bytes(Model().to_bytes())
    for path in tmp_path / "a.edf", tmp_path / "model":
        data = path.read_bytes()
        path.write_bytes(data[: at % len(data)] + junk + data[at % len(data) + len(junk) :])
    with contextlib.suppress(SourceError):
        assert open_recording(tmp_path / "a.edf").n_samples > 0
    with contextlib.suppress(ModelError):
        assert load_model(tmp_path / "model") == Model()


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("intact")
    files = {}
    for name, write in {
        "xdf": writers.xdf,
        "bdf": writers.bdf,
        "set": writers.eeglab,
        "csv": writers.muse_lsl,
    }.items():
        write(folder / f"a.{name}")
        files[name] = (folder / f"a.{name}").read_bytes()[: None if name == "set" else 24_000]
    return files


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["xdf", "bdf", "set", "csv"])
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(at=st.integers(0, 3000), junk=st.binary(min_size=1, max_size=12), cut=st.booleans())
def test_any_bytes_in_a_recording_or_a_hypnogram_give_a_result_or_a_refusal(
    tmp_path, intact, ending, at, junk, cut
):
    data = intact[ending]
    rest = b"" if cut else data[at + len(junk) :]
    path = tmp_path / f"a.{ending}"
    path.write_bytes(data[:at] + junk + rest)
    try:
        recording = open_recording(path)
        assert recording.read([0]).shape == (1, recording.n_samples)
    except SourceError as error:
        assert path.name in str(error)
    with pytest.raises(UsageError, match=path.name):
        read_hypnogram(path, 600, "", print)


def test_a_newer_model_is_refused_and_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    path = tmp_path / "model"
    (path).write_bytes(Model().to_bytes())
    with zipfile.ZipFile(path, "a") as archive, io.BytesIO() as buffer:
        np.save(buffer, np.array([Trap()]), allow_pickle=True)
        archive.writestr("mean.npy", buffer.getvalue())
    with pytest.raises(ModelError, match="damaged"):
        load_model(path)
    assert not (tmp_path / "ran").exists()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format": "blinkspeak model", "version": 99}))
    with pytest.raises(ModelError, match="newer"):
        load_model(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_run_list_from_a_spreadsheet(tmp_path, encoding):
    (tmp_path / "Měření").mkdir()
    (tmp_path / "Měření/a.vhdr").touch()
    text = "Our runs;;\r\n;;\r\n Recording ;PARADIGM;Target\r\nměření\\A.vhdr; Single ;Door \r\n;;\r\n"
    (tmp_path / "runs.csv").write_bytes(text.encode(encoding))
    ((path, entry),) = read_list(tmp_path / "runs.csv")
    assert (path, entry.paradigm, entry.target) == (tmp_path / "Měření/a.vhdr", "single", "Door")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zoë\u00a0Müller", "utf-8"),
        ("Zoë\u00a0Müller", "cp1252"),
        ("Michał Wałęsa", "cp1250"),
        ("Мария Иванова", "cp1251"),
    ],
)
def test_a_name_in_a_code_page_of_windows(tmp_path, name, encoding):
    # Settings are read in the code page of their language, and no language of ours is written in Cyrillic.
    language = "pl" if encoding == "cp1250" else "en"
    text = f'language = "{language}"\nname = "{name}"\npace_s =\u00a00.5'
    (tmp_path / "settings.toml").write_bytes(text.encode("utf-8" if encoding == "cp1251" else encoding))
    assert Profile(tmp_path).settings() == Settings(language=language, name=name, pace_s=0.5)
    (tmp_path / "runs.csv").write_bytes(
        f"recording,target,person\nsettings.toml,door,{name}".encode(encoding)
    )
    assert read_list(tmp_path / "runs.csv")[0][1].person == name.replace("\u00a0", " ").casefold()


def test_settings_as_people_type_them():
    text = 'Language = cs\nPace_S = 0,5\nrule = “Vote”\nboard = "boards\\new.toml"\nfullscreen = False\n'
    expected = Settings(language="cs", pace_s=0.5, rule="vote", board="boards\\new.toml", fullscreen=False)
    assert parse_settings(text, "a") == expected
    with pytest.raises(UsageError, match=r"cation.*Did you mean caution"):
        parse_settings("cation = 2", "a")


def test_a_list_in_a_code_page_that_is_misread_says_how_to_save_it(tmp_path):
    (tmp_path / "Měření.vhdr").touch()
    (tmp_path / "runs.csv").write_bytes("recording,target\nMěření.vhdr,door".encode("cp852"))
    with pytest.raises(UsageError, match=r"Line 2 .* save the list as CSV UTF-8"):
        read_list(tmp_path / "runs.csv")


def test_a_list_may_name_a_sessions_folder_or_the_streams_of_an_xdf_file(tmp_path):
    (tmp_path / "session").mkdir()
    (tmp_path / "a.xdf").touch()
    (tmp_path / "runs.csv").write_text('recording,target\nsession\\,door\n"a.xdf#Amp,cues",tv')
    paths = [path for path, _ in read_list(tmp_path / "runs.csv")]
    assert paths == [tmp_path / "session", tmp_path / "a.xdf#Amp,cues"]


@given(st.text(st.characters(exclude_categories=("Cc", "Cs"), exclude_characters="\ufeff")))
def test_valid_utf8_is_read_as_such(text):
    assert decode(text.encode()) == text


def test_utf8_is_read_as_such_far_into_a_file_that_declares_otherwise():
    text = '<?xml version="1.0" encoding="windows-1251"?>\n' + "1,2,3\n" * 50_000 + "Zoë"
    assert decode(text.encode()) == text


@pytest.mark.parametrize("n_channels", [1, 2, 8, 64, 256])
@pytest.mark.parametrize(("comment", "encoding"), [("", "cp1252"), ("Měření", "cp1250"), ("Опыт", "cp1251")])
def test_a_header_in_a_code_page_keeps_its_unit(n_channels, comment, encoding):
    text = vhdr.header_text("a", 250, [vhdr.Channel(f"E{i}", 0.1, "µV") for i in range(n_channels)])
    assert decode(f"{text}; {comment}".encode(encoding)).count("µV") == n_channels
