"""Names, accents and the patient's history on the spelling board, with no language model."""

import unicodedata

import pytest

from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.meaning.speller import MAX_NAME_KEYS, SENTENCE, WORD
from assist.events import Warned
from assist.profile.boards import open_boards
from assist.profile.habits import habits_bytes, load_habits
from assist.session import predictor
from assist.settings import Settings
from models.spelling.letters import typings
from models.spelling.ngrams import NgramModel
from stimulus.language import Language

# Each name as the family wrote it, the keys that lead to it, and how it is spelt.
NAMES = [
    ("Émile", "emile", "émile"),
    (unicodedata.normalize("NFD", "Zoë"), "zoe", "zoë"),
    ("O\u2019Brien", "obrien", "o'brien"),
    ("Anne-Marie", "annemarie", "anne-marie"),
    ("Łukasz", "lukasz", "łukasz"),
    ("İpek", "ipek", "ipek"),
    ("Weiß", "weiss", "weiß"),
    ("Mary Ann", "mary", "mary ann"),
    ("Дима", "дима", "дима"),
    ("李明", "李明", "李明"),
    ("प्रिया", "प्रिया", "प्रिया"),
]


class Keyboard:
    """A patient at the spelling board."""

    def __init__(self, habits=None, **given):
        settings = Settings(**given)
        boards = open_boards("bedside", Language(settings.language))
        self.dialogue = dialogue_for(boards, settings, habits or Habits())
        self.choose("spell")

    def choose(self, *ids):
        for name in ids:
            reply = self.dialogue.choose(self.dialogue.view()[0].item("space" if name == " " else name))
        return reply

    def offers(self, kind):
        return [
            name.removeprefix(kind) for name in self.dialogue.view()[0].layout.items if name.startswith(kind)
        ]

    def take_offer(self, keys, word):
        """Type until the word is offered, and take it."""
        for key in keys:
            self.choose(key)
            if word in self.offers(WORD):
                break
        self.choose(WORD + word)


def test_every_name_is_offered_from_its_plain_letters_and_can_be_spelt_in_full():
    keyboard = Keyboard(words=tuple(name for name, _, _ in NAMES))
    for _, keys, spelt in NAMES:
        keyboard.take_offer(keys, spelt)
        keyboard.choose(*spelt, " ")
    written = [unicodedata.normalize("NFC", name).replace("\u2019", "'") for name, _, _ in NAMES]
    assert keyboard.choose("speak").say == " ".join(f"{name} {name}" for name in written)


def test_a_name_is_offered_after_its_initial_however_much_else_has_been_said():
    keyboard = Keyboard(Habits(words={"the": 9000, "to": 9000}), words=("Théo", " "))
    keyboard.choose("t")
    assert "théo" in keyboard.offers(WORD)
    assert "théo" not in keyboard.dialogue.speller.own


def test_keys_for_names_are_few_move_no_other_and_leave_no_name_out():
    names = tuple(chr(0x4E00 + i) + chr(0x5E00 + i) for i in range(MAX_NAME_KEYS + 2))
    usual = Keyboard().dialogue.speller.keys("").layout
    keyboard = Keyboard(words=names)
    layout = keyboard.dialogue.speller.keys("").layout
    assert set(zip(usual.items, usual.cells, strict=True)) < set(zip(layout.items, layout.cells, strict=True))
    assert len(layout.items) == len(usual.items) + len(names)
    keyboard.take_offer(names[-1], names[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "keys", "word"),
    [
        ("de", "mude", "müde"),
        ("es", "manana", "mañana"),
        ("fr", "ete", "été"),
        ("pl", "łozko", "łóżko"),
    ],
)
def test_plain_letters_lead_to_an_accented_word(code, keys, word):
    keyboard = Keyboard(language=code)
    keyboard.take_offer(keys, word)
    assert keyboard.dialogue.text == word + " "


@pytest.mark.parametrize("word", ["tea", "élève", "o'neill-weiß", "příliščeský"])
def test_the_chances_of_a_words_typings_sum_to_one(word):
    assert sum(chance for _, chance in typings(word)) == pytest.approx(1)


def test_the_last_two_words_count_for_more_than_the_last_one():
    history = NgramModel(["My left arm.", "my left arm", "her left leg", "her left leg", "her left leg"])
    chances = history.chances("move my left", doubt=1)
    assert chances["arm"] > chances["leg"] > 0
    assert sum(chances.values()) < 1
    assert not history.chances("unheard", doubt=1)


def test_what_was_said_is_offered_after_a_restart_and_what_was_undone_is_not(tmp_path):
    keyboard = Keyboard()
    keyboard.choose(*"it's my oboe", "speak", *"it's my ukulele", "speak", "undo")
    speller = keyboard.dialogue.speller
    path = tmp_path / "habits.json"
    path.write_bytes(habits_bytes(Habits(words=dict(speller.own), sentences=speller.said)))

    keyboard = Keyboard(load_habits(path))
    assert keyboard.offers(SENTENCE) == ["it's my oboe"]
    keyboard.choose(*"its my ")
    assert "oboe" in keyboard.offers(WORD)
    assert "ukulele" not in keyboard.offers(WORD)
    assert keyboard.choose(SENTENCE + "it's my oboe", "speak").say == "It's my oboe"


def test_a_phrase_is_found_without_its_accents_and_marks_and_is_offered_once():
    phrase = "Zoë, I\u2019m cold."
    keyboard = Keyboard(Habits(sentences=["zoe i'm cold"]), phrases=(phrase, "Zoë, come here."))
    keyboard.choose(*"zoe ")
    assert keyboard.offers(SENTENCE) == ["zoe i'm cold", "Zoë, come here."]


@pytest.mark.parametrize("knows", [False, None])
def test_a_model_that_does_not_know_the_language_is_closed_with_no_warning(monkeypatch, knows):
    """None stands for a model that fails, which does get a warning."""
    closed = []

    class Model:
        def __init__(self, *_):
            self.close = lambda: closed.append(True)

        def wait(self, _):
            if knows is None:
                raise predictor.WorkerError("it is damaged")

        def call(self, *_, timeout_s):
            return knows

    monkeypatch.setattr(predictor, "Worker", Model)
    delivered = []
    predictor.Predictor("", "cs", delivered.append)._run()
    assert any(isinstance(news, Warned) for news in delivered) == (knows is None)
    assert bool(closed) == (knows is False)
