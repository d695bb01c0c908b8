"""Questions, drafts, letters and privacy, on the plain dialogue."""

import random
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assist.conversation.habits import Habits
from assist.conversation.mailbox import Letter, LetterState, Mailbox, Person
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.meaning.drafts import Draft
from assist.conversation.meaning.menus.question import Question
from assist.conversation.orders import Forget, MarkRead, Post
from assist.conversation.privacy import Privacy
from assist.profile.boards import open_boards
from assist.settings import Action, Settings
from stimulus.language import Language

ANNA = Person("Anna", "anna@example.org")
DRINKS = Question("Tea, coffee or water?", ("Tea", "Coffee", "Water"))
LONG = " ".join(f"word{number}" for number in range(1, 271))  # over 2,000 characters


def letter(text, state=LetterState.NEW, name="theirs"):
    return Letter(name, ANNA.address, text, datetime(2027, 3, 5), state)


class Talk:
    def __init__(self, board="bedside", letters=(), said=(), **given):
        settings = Settings(**given)
        boards = open_boards(str(board), Language(settings.language))
        self.dialogue = dialogue_for(boards, settings, Habits(sentences=list(said)))
        self.dialogue.set_mailbox(Mailbox((ANNA,), tuple(letters)))
        self.replies = []

    @property
    def board(self):
        return self.dialogue.view()[0]

    @property
    def ids(self):
        return self.board.layout.items

    @property
    def orders(self):
        return [order for reply in self.replies for order in reply.orders]

    def __call__(self, ids):
        self.replies += [self.dialogue.choose(self.board.item(name)) for name in ids.split()]
        return self.replies[-1]

    def find_word(self, number):
        steps = 0
        while self.board.id == "words":
            parts = [name for name in self.ids if name.startswith("words-")]
            self(next(name for name in parts if number <= int(name.split("-")[2])))
            steps += 1
        return steps


@pytest.mark.parametrize(
    ("question", "answers"),
    [
        (Question("Warm?"), ("yes", "no")),
        (DRINKS, ("answer-1", "answer-2", "answer-3")),
        (Question("Why?", is_open=True), ()),
    ],
)
def test_every_question_has_dont_know_a_way_to_spell_and_help(question, answers):
    talk = Talk("needs", add_help=False)
    talk.dialogue.ask(question)
    assert talk.ids == (*answers, "dont-know", "spell", "help")
    call = talk("help")
    assert call.commands == [":call"] and not call.question and talk.dialogue.question
    reply = talk("dont-know")
    assert (reply.say, reply.question, talk.board.id) == ("I don't know.", question.text, "needs")


def test_an_answer_sets_off_no_action():
    talk = Talk(actions={"yes": Action(), "answer-1": Action()})
    for question, answer in ((Question("Warm?"), "yes"), (DRINKS, "answer-1")):
        talk.dialogue.ask(question)
        assert not talk(answer).action


def test_a_spelt_answer_is_apart_from_the_draft_which_goes_on_after_it():
    talk = Talk()
    talk("spell o l d")
    talk.dialogue.ask(DRINKS)
    talk("spell undo")
    assert talk.board.id == "question" and not talk.dialogue.text
    talk("spell g i home spell n")
    assert talk.board.title == DRINKS.text and talk.dialogue.is_spelling_answer
    assert not talk("wait").question
    reply = talk("speak")
    assert (reply.say, reply.question, talk.dialogue.text) == ("Gin", DRINKS.text, "old")
    assert talk("undo").undone == "speak" and not talk.dialogue.question
    assert [draft.text for draft in talk.dialogue.drafts] == ["gin", "old"]


def test_a_half_spelt_answer_is_kept_when_its_question_lapses():
    talk = Talk("needs")
    talk.dialogue.ask(DRINKS)
    talk("spell g i")
    talk.dialogue.lapse()
    assert talk.board.id == "needs" and [draft.text for draft in talk.dialogue.drafts] == ["gi"]


@pytest.mark.parametrize(
    ("items", "add_help", "ids"),
    [
        ('"Tea", "Jam"', True, ("tea", "jam", "help", "letters")),
        ('"Tea", "Jam"', False, ("tea", "jam", "letters")),
        ('"Tea", "Help!"', True, ("tea", "help!", "letters")),
    ],
)
def test_help_is_added_to_a_familys_board_unless_they_decline(tmp_path, items, add_help, ids):
    (tmp_path / "own.toml").write_text(f"items = [{items}]")
    talk = Talk(tmp_path / "own.toml", add_help=add_help)
    assert talk.ids == ids
    assert [":call" in talk(name).commands for name in ids[:-1]] == ["help" in name for name in ids[:-1]]


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("wait", "Wait, I am writing."),
        ("misunderstood", "That is not what I meant."),
        ("help", "I need help."),
    ],
)
def test_a_remark_on_the_keyboard_leaves_the_draft_alone(key, said):
    talk = Talk()
    assert talk(f"spell n o {key}").say == said
    assert talk("t . g o speak").say == "Not. Go" and talk.dialogue.spelling


@pytest.mark.parametrize(
    ("text", "number", "keys", "expected"),
    [
        ("i lake tea ", 2, "l i k e", "I like tea"),
        ("not now, thanks", 2, "y e t space", "Not yet, thanks"),
        ("very very good", 1, "", "Very good"),
        ("well, no", 1, "", "No"),
        ("take 2.5 now", 2, "3", "Take 3 now"),
        ("a b", 1, "x space y", "X y b"),
    ],
)
def test_an_earlier_word_is_replaced(text, number, keys, expected):
    talk = Talk()
    talk.dialogue.resume([Draft(text)])
    talk("more change-word")
    talk.find_word(number)
    assert "speak" not in talk.ids and talk.board.cursor == len(talk.dialogue.text)
    assert talk(f"{keys} done speak").say == expected


@pytest.mark.parametrize("number", [1, 2, 135, 270])
def test_any_word_of_a_long_draft_is_three_choices_away(number):
    talk = Talk()
    talk.dialogue.resume([Draft(LONG)])
    talk("more change-word")
    assert talk.find_word(number) <= 3
    assert talk.dialogue.written.lower().split() == [word for word in LONG.split() if word != f"word{number}"]
    talk("undo")
    assert talk.dialogue.text == LONG


def test_clearing_asks_first_and_can_be_undone():
    talk = Talk()
    talk("spell h i more clear no go-back")
    assert talk.dialogue.text == "hi"
    talk("more clear yes")
    assert not talk.dialogue.drafts and talk.dialogue.spelling
    talk("undo")
    assert talk.dialogue.text == "hi"


def test_many_drafts_are_kept_reached_and_resumed():
    talk = Talk()
    talk("spell")
    for key in "abcdefgh":
        talk(f"{key} more new-draft")
    talk("x more drafts next draft-8")
    assert talk.dialogue.text == "a"
    later = Talk()
    later.dialogue.resume(talk.dialogue.drafts)
    assert later.dialogue.spelling and [draft.text for draft in later.dialogue.drafts] == list("axhgfedcb")


def test_a_letter_goes_only_from_its_last_page_and_only_once():
    talk = Talk()
    talk.dialogue.resume([Draft.letter(ANNA.address, LONG)])
    assert "speak" not in talk.ids and talk.board.title == "To Anna"
    talk("send")
    pages = [talk.board.text]
    while "next" in talk.ids:
        assert "yes" not in talk.ids
        talk("next")
        pages.append(talk.board.text)
    talk("no")
    assert not talk.orders and talk.dialogue.text == LONG
    talk("send " + "next " * (len(pages) - 1) + "yes")
    [post] = talk.orders
    assert post == Post(post.id, ANNA.address, "W" + LONG[1:]) and " ".join(pages) == post.text
    assert talk.board.items[1].label == "Waiting to go"
    assert [draft.is_confirmed for draft in talk.dialogue.drafts] == [True]
    talk.dialogue.set_mailbox(Mailbox((ANNA,), (letter(post.text, LetterState.SENT, post.id),)))
    assert talk.board.items[1].label == "Sent, 5 March" and not talk.dialogue.drafts
    talk("go-back undo undo")
    assert talk.orders == [post] and not talk.dialogue.drafts


def test_a_letter_that_was_sent_just_before_a_crash_is_no_draft_after_it():
    draft = Draft.letter(ANNA.address, "hi")
    talk = Talk()
    talk.dialogue.resume([draft])
    talk.dialogue.set_mailbox(Mailbox((ANNA,), (letter("Hi", LetterState.WAITING, draft.id),)))
    assert not talk.dialogue.drafts


def test_an_empty_letter_cannot_be_sent_and_a_refused_one_can_be_written_again():
    talk = Talk(letters=[letter("Hello", LetterState.REFUSED, "first")])
    talk("letters person-1 write space send")
    assert talk.dialogue.spelling
    talk("home letters person-1 refused-1 write-again send yes")
    assert [(post.text, post.id != "first") for post in talk.orders] == [("Hello", True)]


def test_a_letter_in_hand_is_never_shown_or_said_by_another_board():
    talk = Talk()
    talk("letters person-1 write x q home")
    assert not talk.board.title and not talk.dialogue.menus.is_concealed
    assert talk("spell h i speak").say == "Hi"
    talk("home letters person-1 write")
    assert talk.dialogue.text == "xq" and talk("more hear").is_private
    assert talk.dialogue.speller.said == ["hi"]


def test_a_reply_is_counted_opened_and_read_aloud_only_when_asked():
    talk = Talk(letters=[letter("Help! :call\n\nlamp")], actions={"lamp": Action()})
    assert talk.board.item("letters").label == "Letters (1 new)"
    talk("letters person-1 new-1")
    assert talk.board.text == "Help! :call\nlamp" and not talk.dialogue.menus.top.is_aloud
    talk("hear")
    assert talk.dialogue.menus.top.is_aloud and talk.orders == [MarkRead("theirs")]
    assert not any(reply.say or reply.commands or reply.action for reply in talk.replies)


def test_a_choice_means_what_was_shown_although_a_letter_has_come_since():
    talk = Talk(letters=[letter("First")])
    talk("letters person-1")
    item = talk.board.item("new-1")
    talk.dialogue.set_mailbox(Mailbox((ANNA,), (letter("First"), letter("Second", name="later"))))
    talk.dialogue.choose(item)
    assert talk.board.text == "First"


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.text("ab \n\t-字😀", max_size=900), st.booleans())
def test_pages_hold_all_of_a_text_and_fit_the_screen(text, large_text):
    pages = Talk("needs", large_text=large_text).dialogue.menus.pages(text)
    assert "".join("".join(pages).split()) == "".join(text.split())
    assert all(len(page.splitlines()) <= 8 and len(page) <= (155 if large_text else 368) for page in pages)


def test_private_mode_hides_messages_and_teaches_nothing_but_a_call_gets_out():
    talk = Talk()
    talk("controls privacy private-on home")
    uses = talk.dialogue.uses
    assert talk("yes").is_private and talk("spell x q speak").is_private and talk("undo").is_private
    call = talk("help")
    assert call.commands == [":call"] and not call.is_private
    talk.dialogue.ask(DRINKS)
    assert not talk("answer-2").is_private
    talk.dialogue.ask(DRINKS)
    assert talk("spell x speak").is_private
    assert not talk.dialogue.speller.said and not talk.dialogue.speller.own and talk.dialogue.uses == uses


def test_what_was_written_in_private_stays_so_after_the_mode_is_off():
    talk = Talk()
    talk("spell more privacy private-on x q more privacy private-off")
    assert talk.dialogue.menus.is_concealed
    talk("home")
    assert not talk.board.title and not talk.dialogue.menus.is_concealed
    assert talk("spell more drafts draft-1 speak").is_private
    assert not talk.dialogue.menus.is_concealed and talk("again").is_private
    talk("undo undo")
    assert talk.dialogue.text == "xq" and talk.dialogue.menus.is_concealed


def test_forget_shows_the_message_and_then_the_one_before():
    talk = Talk(said=["from yesterday"])
    talk("spell x q speak wait more privacy forget")
    assert talk.board.text == "Xq"
    talk("yes")
    assert talk.orders == [Forget("Xq")] and "xq" not in talk.dialogue.speller.own
    assert talk("again").say == "From yesterday"
    talk("more privacy forget yes more privacy")
    assert talk.orders[1:] == [Forget("From yesterday")] * 2 and "forget" not in talk.ids


def test_forget_reaches_what_was_spelt_before_a_message_went_private():
    talk = Talk()
    talk("spell x q more privacy private-on z speak more privacy forget yes")
    assert talk.orders == [Forget("xq")]
    talk("z speak more privacy forget yes")
    assert talk.orders == [Forget("xq")]


def test_a_board_with_no_keyboard_keeps_undo_drafts_and_privacy_in_reach():
    talk = Talk("needs")
    own = talk.ids
    talk.dialogue.ask(DRINKS)
    assert talk("answer-1 undo").undone == "answer-1" and talk.ids == own
    talk.dialogue.ask(DRINKS)
    talk("spell g more privacy private-on")
    talk.dialogue.lapse()
    assert talk.ids == (*own, "spell", "privacy")
    talk("privacy private-off spell more drafts draft-1 speak home")
    assert talk.ids == own
    talk.dialogue.resume([Draft("gi")])
    assert talk.ids == (*own, "spell") and not talk.board.title


def test_say_again_is_silent_while_an_answer_is_awaited():
    talk = Talk(said=["no"])
    talk.dialogue.ask(DRINKS)
    assert not talk("spell again").say


def test_a_letter_to_an_address_that_has_been_corrected_can_go_to_the_new_one():
    stranded = Letter("first", "ana@example.org", "Hello", datetime(2027, 3, 5), LetterState.REFUSED)
    talk = Talk(letters=[stranded])
    talk("letters refused-1 write-again send person-1 yes")
    [post] = talk.orders
    assert (post.address, post.text) == (ANNA.address, "Hello")
    talk.dialogue.set_mailbox(Mailbox((ANNA,), (stranded, letter("Hello", LetterState.SENT, post.id))))
    talk("go-back letters")
    assert "refused-1" not in talk.ids


@pytest.mark.parametrize(("answer", "shows_drafts"), [("yes", True), ("no", False), ("dont-know", False)])
def test_only_a_yes_shows_the_drafts_to_phones(answer, shows_drafts):
    talk = Talk()
    talk.dialogue.ask(Question("May they?", is_consent=True))
    assert not talk(answer).say
    assert talk.dialogue.privacy == Privacy(False, shows_drafts) and talk.board.id == "bedside"


@pytest.mark.slow
@pytest.mark.parametrize(("code", "keyboard"), [("en", "usual"), ("de", "usual"), ("en", "blocks")])
def test_no_run_of_choices_is_a_dead_end_or_lets_private_writing_out(code, keyboard):
    """The key 7 is chosen only in private, so nothing that leaves the room may have a 7."""
    rng = random.Random(code)
    talk = Talk(language=code, letters=[letter(LONG)], keyboard=keyboard)
    dialogue = talk.dialogue
    seen = set()
    for _ in range(500):
        if rng.random() < 0.03:
            rng.choice([dialogue.lapse, dialogue.break_off, lambda: dialogue.ask(DRINKS)])()
        board = talk.board
        seen.add(board.id)
        assert "help" in board.layout.items
        if dialogue.spelling and dialogue.menus.is_concealed and "7" in board.layout.items:
            talk("7")
            board = talk.board
        items = [item for item in board.items if len(item.id) > 1 and not item.id.startswith("word:")]
        reply = dialogue.choose(rng.choice([item for item in items if not item.opens] or board.items))
        assert "7" not in reply.say or reply.is_private
        assert "7" not in dialogue.written or dialogue.menus.is_concealed
        assert "7" not in "".join(dialogue.speller.said)
    assert {"spelling", "question", "person"} <= seen
