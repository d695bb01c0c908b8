"""Spelling with the real language model and a real voice."""

import json
import wave
from contextlib import closing

import pytest
from testbed.bedside import patient, until
from testbed.letter_sitting import LetterSitting
from testbed.spelling_sitting import SpellingSitting

from assist.conversation.meaning import drafts
from assist.conversation.meaning.vocabulary import frequencies
from assist.conversation.privacy import Privacy
from assist.errors import UsageError
from assist.events import Draft
from assist.fetching.pretrained import DEFAULT_MODEL, fetch_model, fetch_voice, usual_voice
from assist.profile.privacy import PrivacyFile
from assist.profile.profile import Profile
from assist.session import predictor
from assist.settings import Settings
from assist.sound.speaking.pieces import pieces
from assist.sound.speaking.speech import Synthesiser, synthesise
from assist.worker import NICENESS
from models.model import Model
from models.spelling.language import Context
from tests.runner import blinkspeak, browser, refusal
from tests.simulated_data import simulated

pytestmark = pytest.mark.extras


def test_the_model_follows_the_context_and_makes_no_choice():
    fetch_model(DEFAULT_MODEL)
    model = predictor.open_model(DEFAULT_MODEL, "en")
    words = list(frequencies("en"))

    def chance(word, *context):
        return model.forecast(Context(*context)).words[words.index(word)]

    assert chance("water", "A glass of") > 0.2 > 20 * chance("water", "Turn off")
    assert chance("tea", "I want", "Tea or coffee?") > 5 * chance("tea", "I want")
    assert chance("chess", "I like", "", ("Shall we play chess",)) > 5 * chance("chess", "I like")
    assert not model.knows(["ox at zoo eel the or my of"])

    sitting = SpellingSitting(simulated(), Model(), lambda context: (model.forecast(context), 0.1))
    usual = sitting.spell("can you open the window?")
    absurd = sitting.spell("xq7")
    assert usual["characters"] > 2 * usual["selections"]
    assert absurd["characters"]
    assert not sitting.stay_idle(300)["spoken"]


def test_a_model_that_never_answers_delays_nothing():
    plain = SpellingSitting(simulated(), Model(), None)
    slow = SpellingSitting(simulated(), Model(), lambda _: (None, 1e9))
    assert slow.spell("no way")["minutes"] == pytest.approx(plain.spell("no way")["minutes"], rel=0.3)


@pytest.mark.slow
def test_a_letter_is_written_corrected_and_confirmed_on_the_large_keyboard():
    sitting = LetterSitting(simulated(), Model(), None, Settings(keyboard="blocks"))
    assert sitting.send_letter("i am in bed.")["characters"]
    assert sitting.call_for_help() < 30


def test_an_unfinished_sentence_survives_a_call_and_rest():
    sitting = SpellingSitting(simulated(), Model(), None)
    sitting.dialogue.resume([drafts.Draft("my left ")])
    sitting.run(sitting.patient.gesture(sitting.now_s + 2, 20) + 2)
    sitting.dialogue.lapse()
    assert sitting.dialogue.spelling
    assert "alarm" in [event.kind for event in sitting.events]
    assert [event.text for event in sitting.events if isinstance(event, Draft)] == ["My left "]


# It takes turns with the other tests of the model, since two copies would starve each other.
@pytest.mark.xdist_group("torch")
def test_a_session_spells_on_after_a_restart_and_after_its_model_dies(start):
    blinkspeak("fetch", "model")
    stored = {"version": 2, "slowness": 1, "brightness": 1, "words": {}, "sentences": [], "uses": {}}
    Profile().habits_path.write_text(json.dumps(stored | {"draft": "a glass of "}))
    PrivacyFile(Profile().folder).save(Privacy(shows_drafts=True))
    with patient() as person, browser() as page:
        live = start(
            "run", "--publish-markers", "--board", "bedside", "--headless", "--json", "--rest-after", 0
        )
        page.goto(live.address)
        page.locator("#draft", has_text="a glass of").wait_for()

        # The model's process gives way once it has loaded. Until then the patient would only tire.
        model_process = live.child("spawn_main")
        until(lambda: model_process.nice() == NICENESS, predictor.LOADING_S, lambda: live.err)

        def foreseen():
            """A board keeps its offers until something is chosen on it."""
            if not person.wants:
                person.wants.append("space")
            return any("word:water" in cue["items"] for cue in live.events("cue"))

        until(foreseen, explain=lambda: live.err + str(live.events("draft", "selection")))
        model_process.kill()
        person.wants.clear()
        person.wants.extend(["z", "space", "speak"])
        assert live.wait_for("message")["text"].startswith("A glass of")
    assert "word frequency" in live.err


def test_what_was_not_fetched_is_said_and_never_downloaded(tmp_path):
    with pytest.raises(UsageError, match="blinkspeak fetch"):
        fetch_model("nobody/nothing", download=False)
    assert "no Piper voice" in refusal("fetch", "voice", "bob")
    assert "no config.json" in refusal("fetch", "model", tmp_path)
    assert not Profile().settings().language_model


def test_a_piper_voice_says_long_text_and_the_plain_one_stands_in(tmp_path, monkeypatch):
    # Beside seven other workers, Piper can take longer than a session would wait. Speed is not tested here.
    monkeypatch.setattr("assist.sound.speaking.speech.PATIENCE_S", 120.0)
    blinkspeak("fetch", "voice")
    assert Profile().settings().voice == usual_voice("en")
    assert "# caution" in Profile().settings_path.read_text()
    text = "and then we went home " * 30 + "x" * 300
    warnings = []
    path = tmp_path / "said.wav"
    assert "".join(pieces(text)).replace(" ", "") == text.replace(" ", "")
    with closing(Synthesiser("en", fetch_voice(usual_voice("en"), download=False), warnings.append)) as voice:
        voice.settled.wait()
        for language, is_plain in (("de", True), ("en-gb", False)):
            voice.write("Hand", path, language)
            synthesise("Hand", language, tmp_path / "plain.wav")
            assert (path.read_bytes() == (tmp_path / "plain.wav").read_bytes()) == is_plain
        for name in ("piper", "plain"):
            voice.write(max(pieces(text)[:-2], key=len), path)
            with wave.open(str(path)) as file:
                assert voice.name == name
                assert 4 < file.getnframes() / file.getframerate() < 30
            voice.close()
    assert len(warnings) == 1
