"""What is spoken must mean what the buttons that were chosen say."""

import pytest

from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.meaning.menus.question import Question
from assist.conversation.meaning.speller import Speller
from assist.events import Alarm, Message
from assist.settings import Action, Settings
from stimulus.boards.obf import read_obf
from stimulus.language import Language
from tests.assist.test_conversation import choose as blink_for
from tests.assist.test_conversation import gesture, of, sitting_at
from tests.board_files import board, button, files_of, packed

ADDS = {"ext_coughdrop_add_to_vocalization": True}
NO = button("No", "extras", **ADDS)
RECORDED = [{"id": 1, "data": "data:audio/wav;base64,UklGRg=="}]
EXTRAS = board(
    "extras",
    button("Sugar", sound_id=1),
    "Lamp",
    button("More", "more", **ADDS),
    button("Drinks", "more"),
    button("Delete", action=":backspace", vocalization="Delete"),
    button("Call", action=":ext_blinkspeak_call"),
    button("Keys", action=":ext_blinkspeak_spell"),
    sounds=RECORDED,
    locale="en-GB",
)
MORE = board("more", "Tea", button("Back", action=":back"))
KEYS = board("keys", *(button(key, action=f"+{key}", vocalization=key) for key in "tea"), "Please")
HOME = ("Yes", "Hope", button("-less", action="+less"), button("Extras", "extras"), button("Keys", "keys"))
SPEAK = button("Speak", action=":speak", vocalization="speak")


def talk(folder, *buttons, **settings):
    """A dialogue on boards whose first has these buttons too, and a way to choose by a line of ids."""
    path = packed(folder, files_of(board("home", *HOME, *buttons), EXTRAS, MORE, KEYS))
    language = Language()
    dialogue = Dialogue(read_obf(path, bytes.decode), Settings(**settings), language, Speller(language, {}))
    return dialogue, lambda ids: [dialogue.choose(dialogue.view()[0].item(name)) for name in ids.split()]


def said(replies):
    return [reply.say.lower() for reply in replies if reply.say]


@pytest.mark.parametrize(
    "fields",
    [
        ADDS,
        {"add_vocalization": "true"},
        {"ext_sweetsuite_add_vocalization": 1, "label": "✗", "vocalization": "no"},
        {"action": "+no"},
        {"action": "+no", "vocalization": "no", **ADDS},
        {"actions": ["+no", ":space"], "action": "+no"},
        {"actions": [":ext_other_negate"], "action": "+no "},
        {"vocalization": "+no && :space"},
    ],
)
def test_a_button_that_adds_a_word_and_opens_a_board_keeps_its_word(tmp_path, fields):
    _, choose = talk(tmp_path, button("No", "extras") | fields)
    assert said(choose("no sugar yes")) == ["no sugar", "yes"]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ("extras sugar", ["sugar"]),
        ("no more tea", ["no more tea"]),
        ("no drinks tea", ["no tea"]),
        ("no drinks back sugar", ["no sugar"]),
        ("no speak yes", ["no", "yes"]),
        ("no more undo sugar", ["no sugar"]),
        ("no undo yes", ["yes"]),
        ("no sugar oops lamp", ["no sugar", "sorry, that was a mistake.", "no lamp"]),
        ("no more back delete sugar", ["no sugar"]),
        ("no home yes", ["yes"]),
        ("no home oops sugar", ["no sugar"]),
        ("no call yes", ["yes"]),
        ("hope -less speak", ["hope", "hopeless"]),
        ("keys t e a undo speak", ["te"]),
        ("keys t e a speak", ["tea"]),
        ("keys t e a please yes", ["tea please", "yes"]),
        ("keys t e home no sugar keys a speak", ["no sugar", "tea"]),
    ],
)
def test_what_a_run_of_choices_says(tmp_path, ids, expected):
    _, choose = talk(tmp_path, NO, button("Oops", action=":ext_blinkspeak_undo"))
    assert said(choose(ids)) == expected


@pytest.mark.parametrize("fields", [{}, {"vocalization": "No", "ext_coughdrop_add_to_vocalization": False}])
def test_a_folders_name_is_no_part_of_the_message(tmp_path, fields):
    _, choose = talk(tmp_path, button("No", "extras", **fields))
    assert said(choose("no sugar")) == ["sugar"]


def test_a_boards_own_speak_says_the_whole_sentence(tmp_path):
    clear = button("Clear", action=":clear")
    dialogue, choose = talk(tmp_path, NO, "I", "Want", SPEAK, clear)
    assert said(choose("yes clear i want no home hope")) == ["yes", "i", "want", "no hope"]
    assert dialogue.view()[0].title == "I Want No Hope _"
    assert said(choose("speak speak")) == ["i want no hope"]
    choose("yes")
    dialogue.lapse()
    assert said(choose("i speak")) == ["i", "i"]


@pytest.mark.parametrize("no", [NO, button("No", "extras", action="+no")])
@pytest.mark.parametrize("more", [(), (SPEAK,)])
@pytest.mark.parametrize("interruption", ["lapse", "break_off", "question"])
def test_an_interruption_drops_waiting_words_and_leaves_their_board(tmp_path, no, more, interruption):
    dialogue, choose = talk(tmp_path, no, *more)
    choose("no")
    if interruption == "question":
        dialogue.ask(Question("Are you cold?"))
        assert said(choose("yes")) == [Language().table("items")["yes"][1].lower()]
    else:
        getattr(dialogue, interruption)()
    assert dialogue.view()[0].id == "home"
    assert not dialogue.text
    assert said(choose("yes")) == ["yes"]


def test_blinking_for_the_carer_drops_waiting_words(tmp_path):
    sitting = sitting_at(str(packed(tmp_path, files_of(board("home", "Yes", NO), EXTRAS, MORE))))
    blink_for(sitting, "no", "sugar", "no")
    gesture(sitting, 20)
    assert of(sitting, Alarm)
    assert sitting.round.layout.items == ("yes", "no")
    blink_for(sitting, "yes")
    assert [event.text for event in of(sitting, Message)] == ["No Sugar", "Yes"]


def test_letters_outlast_rest_but_go_in_front_of_nothing_else(tmp_path):
    dialogue, choose = talk(tmp_path)
    choose("keys t e")
    dialogue.lapse()
    assert said(choose("please keys a speak")) == ["please", "tea"]


def test_waiting_words_go_on_in_the_speller(tmp_path):
    dialogue, choose = talk(tmp_path, NO)
    choose("no keys")
    assert dialogue.spelling
    assert dialogue.text == "No "


def test_a_recording_or_an_action_belongs_to_its_item_alone(tmp_path):
    _, choose = talk(tmp_path, NO, actions={"lamp": Action()})
    assert choose("extras sugar")[-1].sound == b"RIFF"
    assert not choose("no sugar")[-1].sound
    assert choose("extras lamp")[-1].action == "lamp"
    assert not choose("no lamp")[-1].action


def test_an_apology_is_in_the_patients_language(tmp_path):
    _, choose = talk(tmp_path, button("Oops", action=":ext_blinkspeak_undo", ext_blinkspeak_locale="de"))
    *_, slip, apology = choose("extras sugar oops")
    assert (slip.language, apology.language) == ("en-GB", "")


def test_the_speak_that_a_board_gains_speaks_in_the_language_of_the_words(tmp_path):
    _, choose = talk(tmp_path, button("Nein", "extras", ext_blinkspeak_locale="de", **ADDS))
    spoken = choose("nein speak")[-1]
    assert (spoken.say, spoken.language) == ("Nein", "de")
    assert choose("nein keys a speak")[-1].language == ""
