"""What is heard: `board --say`, missing voices, recordings and the patient's volume."""

import base64
import io
import json
import queue
import wave
from contextlib import closing

import numpy as np
import pytest
from testbed.bedside import until
from testbed.sitting import session

from assist.console import Console
from assist.conversation.habits import MAX_VOLUME, MIN_VOLUME, Habits
from assist.conversation.orders import Keep, Mention, Say, Volume
from assist.events import Selection, Warned
from assist.profile.boards import open_boards
from assist.profile.habits import habits_bytes, load_habits
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.session.edit_watch import EditWatch
from assist.settings import Settings
from assist.sound.recordings import CEILING, at_volume
from assist.sound.speaking.speech import synthesise
from assist.sound.speaking.voice import CHIME, Loudspeaker
from models.model import Model
from stimulus.language import Language
from tests.runner import blinkspeak, refusal
from tests.simulated_data import simulated

pytestmark = pytest.mark.live

RECORDING = CHIME.with_name("pip.wav")


def write_board(path, locale="en", **buttons):
    """An Open Board Format file. Each button is a label, or a label and the bytes of its recording."""
    board = {"format": "open-board-0.1", "id": "one", "locale": locale, "buttons": [], "sounds": []}
    for name, button in buttons.items():
        label, sound = (button, b"") if isinstance(button, str) else button
        board["buttons"].append({"id": name, "label": label} | ({"sound_id": name} if sound else {}))
        if sound:
            board["sounds"].append(
                {"id": name, "data": f"data:audio/wav;base64,{base64.b64encode(sound).decode()}"}
            )
    board["grid"] = {"rows": 1, "columns": len(buttons), "order": [list(buttons)]}
    path.write_text(json.dumps(board))
    return path


def speeches(result):
    return [(each["text"], each["language"], each.get("sound")) for each in result.events("speech")]


def samples_of(wav):
    with wave.open(io.BytesIO(wav)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)


def test_a_rehearsal_spells_and_pronounces_and_leaves_the_profile_as_it_was(tmp_path):
    (tmp_path / "settings.toml").write_text('board = "bedside"\n[pronounce]\nJo = "joe"\n')
    (tmp_path / "habits.json").write_text("damaged")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    result = blinkspeak("board", "--profile", tmp_path, "--json", "--say", "spell", "j", "o", "speak", "undo")
    assert speeches(result) == [("joe", "en", None), ("Sorry, that was a mistake.", "en", None)]
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_an_item_that_is_not_up_is_refused_with_those_that_are():
    assert "softer louder privacy help undo home" in refusal("board", "bedside", "--say", "controls", "yes")


def test_a_rehearsal_tells_the_voice_or_the_recording_and_warns_of_what_is_never_chosen(tmp_path):
    path = write_board(
        tmp_path / "b.obf",
        "de-DE",
        plain="WASSER BITTE",
        own=("Danke", RECORDING.read_bytes()),
        bad=("Gute Nacht", b"no sound at all"),
        khmer="ទឹក",
        kanji="窓を開けて",
    )
    result = blinkspeak("board", path, "--json", "--say", "plain", "own", "bad")
    assert speeches(result) == [
        ("wasser bitte", "de", None),
        ("Danke", "de", True),
        ("Gute Nacht", "de", None),
    ]
    warnings = " ".join(each["message"] for each in result.events("warning"))
    assert 'recording for "Gute Nacht"' in warnings and '"km"' in warnings and "kanji" in warnings
    assert "Danke" not in warnings and "WASSER" not in warnings


def test_an_edit_that_needs_a_missing_voice_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr("assist.session.edit_watch.POLL_S", 0.02)
    (tmp_path / "settings.toml").write_text('board = "a.obf"\n')
    write_board(tmp_path / "a.obf", one="Yes", two="No")
    news = queue.Queue()
    with closing(EditWatch(lambda: Options(Profile(tmp_path), {}, Console(False)), news.put)) as edits:
        edits.start(edits.options.boards())
        write_board(tmp_path / "new", "yo", one="Omi", two="Rara").replace(tmp_path / "a.obf")
        until(lambda: any('"yo"' in each.message for each in list(news.queue) if isinstance(each, Warned)))


@pytest.mark.parametrize(
    ("name", "item", "text", "language"),
    [
        ("capitals.toml", "first", "leave it to us", "en"),
        ("apostrophe.toml", "first", "I can't see", "en"),
        ("german.obf", "durst", "Ich möchte etwas trinken", "de"),
        ("russian.toml", "first", "Откройте окно", "ru"),
    ],
)
def test_the_reported_boards_are_spoken_as_meant(shared, name, item, text, language):
    (speech,) = blinkspeak("board", shared / "reported-boards" / name, "--json", "--say", item).events(
        "speech"
    )
    assert (speech["text"].rstrip("."), speech["language"]) == (text, language)


def test_the_loudspeaker_plays_the_right_voice_or_recording_at_the_patients_volume(tmp_path, loudspeaker):
    def expected(text, language, volume=1):
        path = tmp_path / "expected.wav"
        synthesise(text, language, path)
        if volume != 1:
            path.write_bytes(at_volume(path.read_bytes(), volume))
        return path

    reports = []
    with closing(Loudspeaker("en", reports.append)) as voice:
        voice.pronounce({"Sian": "shahn"})
        voice.say("SIAN")
        voice.say("Да")
        voice.say("Not heard", sound=RECORDING.read_bytes())
        voice.say("Ja", "de", sound=b"damaged")
        until(lambda: not voice.busy)
        voice.set_volume(0.5)
        voice.say("Да")
        voice.say("Not heard", sound=RECORDING.read_bytes())
        voice.chime()
        until(lambda: not voice.busy and loudspeaker.count(CHIME))
    for heard in (("shahn", "en"), ("Да", "ru"), ("Ja", "de"), ("Да", "ru", 0.5)):
        assert loudspeaker.count(expected(*heard)) == 1
    assert not loudspeaker.count(expected("Not heard", "en"))
    (tmp_path / "soft.wav").write_bytes(at_volume(RECORDING.read_bytes(), 0.5))
    assert loudspeaker.count(RECORDING) == loudspeaker.count(tmp_path / "soft.wav") == 1
    (warning,) = (each for each in reports if isinstance(each, Warned))
    assert 'recording for "Ja"' in warning.message


def test_each_step_changes_the_loudness_and_none_clips(tmp_path):
    synthesise("Please open the window a little.", "en", tmp_path / "said.wav")
    speech = (tmp_path / "said.wav").read_bytes()
    volumes = (MIN_VOLUME, 1, MAX_VOLUME**0.5, MAX_VOLUME)
    heard = [samples_of(at_volume(speech, volume)) for volume in volumes]
    levels_db = 20 * np.log10([samples.std() for samples in heard])
    assert np.diff(levels_db).min() > 1.5 and levels_db[1] - levels_db[0] < 15
    assert np.abs(heard[-1]).max() <= CEILING
    assert np.count_nonzero(np.abs(heard[-1]) > CEILING - 50) < 0.001 * len(heard[-1])  # No peak is flat.


def replies_to(boards, ids, **settings):
    """The outputs of a patient's session in which these items are selected in turn."""
    sitting = session(simulated(), Model(), Settings(**settings), boards)
    outputs = []
    play = sitting.do
    sitting.do = lambda output: (outputs.append(output), play(output))
    for name in ids:
        sitting.run(30, until=lambda: sitting.round)
        sitting.run(0.3)
        sitting.conversation.emit(Selection(sitting.engine.time_s, name, 1.0))
        sitting.run(1)
    return outputs


def test_the_volume_is_kept_and_an_undo_at_its_limit_changes_nothing():
    ids = ["controls", "louder", "louder", "louder", "undo", "undo", "softer", "softer"]
    outputs = replies_to(open_boards("bedside", Language()), ids)
    volumes = [each.times for each in outputs if isinstance(each, Volume)]
    assert volumes == pytest.approx([1, 1, 1.5, 2.25, 2.25, 2.25, 1.5, 1, 1 / 1.5])
    assert [each for each in outputs if isinstance(each, Keep)][-1].habits.volume == volumes[-1]
    assert Say(Language().text("volume")) in outputs


def test_cues_and_replies_carry_their_boards_language_and_recording(tmp_path):
    write_board(tmp_path / "b.obf", "de", one=("Danke", RECORDING.read_bytes()), two="Bitte")
    outputs = replies_to(open_boards("b.obf", Language(), tmp_path), ["one"], spoken_cues=True)
    assert {each.language for each in outputs if isinstance(each, Mention)} == {"de"}
    assert Say("Danke", "de", RECORDING.read_bytes()) in outputs


@pytest.mark.parametrize(
    ("stored", "volume"),
    [({}, 1), ({"volume": 1.5}, 1.5), ({"volume": 0}, MIN_VOLUME), ({"volume": float("nan")}, 1)],
)
def test_habits_with_any_volume_or_none_open_whole_and_audible(tmp_path, stored, volume):
    habits = json.loads(habits_bytes(Habits(words={"tea": 2})))
    del habits["volume"]
    (tmp_path / "habits.json").write_text(json.dumps(habits | stored))
    assert load_habits(tmp_path / "habits.json") == Habits(words={"tea": 2}, volume=volume)
