import pytest

from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.speller import Speller
from assist.profile.boards import open_boards
from assist.profile.habits import habits_bytes, load_habits
from assist.settings import Action, Settings
from stimulus.language import Language


def talk(name="bedside", code="en", **settings):
    language = Language(code)
    dialogue = Dialogue(
        open_boards(str(name), language), Settings(**settings), language, Speller(language, {})
    )
    return dialogue, lambda *ids: [dialogue.choose(dialogue.view()[0].item(item)) for item in ids][-1]


def test_pain_asks_where_and_how_much_and_returns_home():
    dialogue, choose = talk()
    assert choose("pain", "head").say == "My head hurts."
    assert choose("unbearable").commands == [":call"] and dialogue.view()[0].id == "bedside"


def test_undo_takes_back_words_steps_and_settings_one_by_one():
    dialogue, choose = talk()
    reply = choose("controls", "slower", "undo")
    assert reply.commands == [":faster"]
    reply = choose("home", "needs", "tv", "undo")
    assert (reply.undone, reply.forget, dialogue.view()[0].id) == (
        "tv",
        2,
        "needs",
    ) and "mistake" in reply.say
    assert choose("undo").forget == 2 and dialogue.view()[0].id == "bedside"


@pytest.mark.parametrize(("answer", "action"), [("yes", "lamp"), ("no", "")])
def test_an_action_waits_for_its_confirmation(answer, action):
    _, choose = talk("needs", actions={"lamp": Action(confirm=True)})
    assert not choose("lamp").action
    assert choose(answer).action == action


def test_an_imported_button_cannot_set_off_an_action_by_a_hidden_id(tmp_path):
    (tmp_path / "a.obf").write_text(
        '{"id": "a", "buttons": [{"id": "door", "label": "Hello"}, {"id": 7, "label": "Lamp"}]}'
    )
    _, choose = talk(tmp_path / "a.obf", actions={"door": Action(), "a/7": Action()})
    assert (choose("door").action, choose("7").action) == ("", "a/7")


@pytest.mark.slow
def test_spelling_completes_words_and_learns_the_patients_own():
    dialogue, choose = talk(code="cs")
    assert choose("spell", *"děk", "word:děkuji", *"xqzz", "backspace", "speak").say == "Děkuji xqz"
    choose("x")
    assert dialogue.view()[0].items[0].label == "Xqz"


def test_letter_odds_are_the_prior_and_letters_keep_their_places():
    dialogue, choose = talk()
    choose("spell")
    before = dialogue.view()[0].layout
    choose("s", "q")
    board, prior = dialogue.view()
    letters = {item: chance for item, chance in zip(board.layout.items, prior, strict=True) if len(item) == 1}
    places = [dict(zip(layout.items, layout.cells, strict=True)) for layout in (before, board.layout)]
    assert max(letters, key=letters.get) == "u"
    assert all(places[0][name] == cell for name, cell in places[1].items() if ":" not in name)
    assert (places[0]["a"], places[0]["z"], places[0]["home"]) == ((1, 0), (3, 7), (5, 5))


def offers(dialogue):
    return [item.id.partition(":")[2] for item in dialogue.view()[0].items if ":" in item.id]


@pytest.mark.slow
def test_digits_marks_delete_word_and_say_again():
    dialogue, choose = talk()
    choose("spell", *"it's", "space", *"3.5", "space", *"xx", "delete-word", "?")
    assert dialogue.text == "it's 3.5? " and choose("speak").say == "It's 3.5?"
    assert choose("again").say == "It's 3.5?"


def test_earlier_sentences_and_saved_phrases_are_offered_and_not_spoken_at_once():
    dialogue, choose = talk()
    dialogue.speller.phrases = ("Good night.",)
    choose("spell", *"go", "space", *"on", "speak", "g")
    assert {"go on", "Good night."} <= set(offers(dialogue))
    assert not choose("sentence:Good night.").say and choose("speak").say == "Good night."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "word"),
    [("en", "fucking"), ("en", "bitches"), ("en", "retarded"), ("cs", "kurva"), ("cs", "fuck")],
)
def test_an_obscenity_is_offered_only_to_one_who_has_said_it(code, word):
    dialogue, choose = talk(code=code)
    choose("spell")
    for letter in word:
        assert word not in offers(dialogue)
        choose(letter)
    choose("speak")
    assert any(choose(letter) and word in offers(dialogue) for letter in word[:-1])


@pytest.mark.parametrize("word", ["suction", "catheter", "bedpan", "reposition"])
def test_the_words_of_care_are_known(word):
    dialogue, choose = talk()
    choose("spell")
    assert any(choose(letter) and word in offers(dialogue) for letter in word[:4])


def test_habit_favours_an_item_but_never_an_answer():
    dialogue, choose = talk()
    choose(*["yes"] * 9, *["help"] * 5, "undo")
    board, prior = dialogue.view()
    chance = dict(zip(board.layout.items, prior, strict=True))
    assert chance["yes"] == chance["no"] and chance["help"] - chance["pain"] == pytest.approx(4, abs=0.1)


def test_habits_stay_within_reach_and_are_kept(tmp_path):
    habits = Habits(words={"brno": 2}, sentences=["go on"], uses={"needs/tv": 2.5})
    for _ in range(50):
        habits.adjust(":dimmer")
    (tmp_path / "habits.json").write_bytes(habits_bytes(habits))
    assert 0.2 < habits.brightness < 0.3 and load_habits(tmp_path / "habits.json") == habits
