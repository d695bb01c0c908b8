"""A question, a letter and its reply, by the blinks of quick and slow simulated patients, and by ear."""

import math
from datetime import datetime

import pytest
from testbed.day_sitting import default_sitting
from testbed.sitting import session

from assist.conversation.mailbox import Letter, LetterState, Mailbox, Person
from assist.conversation.meaning.drafts import Draft
from assist.conversation.orders import Conceal, Keep, Post, Say
from assist.conversation.patient_session import QUESTION_S
from assist.events import Draft as DraftTold
from assist.events import Message, State, Unanswered, Undone
from assist.profile.boards import open_boards
from assist.settings import Settings
from stimulus.language import Language
from stimulus.scene import Scene
from tests.assist.test_tempo import calibrated, patient, told

ANNA = Person("Anna", "anna@example.org")
REPLY = Letter("reply", ANNA.address, "See you on Sunday.", datetime(2027, 3, 5), LetterState.NEW)


def at_bedside(tempo="quick", drafts=(), **settings):
    sitting = session(
        patient(tempo), calibrated(tempo), Settings(**settings), open_boards("bedside", Language())
    )
    sitting.conversation.dialogue.resume(drafts)
    sitting.conversation.set_mailbox(Mailbox((ANNA,)))
    sitting.outputs = []
    do = sitting.do
    sitting.do = lambda output: (sitting.outputs.append(output), do(output))
    sitting.await_round()
    return sitting


def ordered(sitting, kind):
    return [output for output in sitting.outputs if isinstance(output, kind)]


def choose(sitting, wants):
    for want in wants.split():
        while (item := sitting.choose(want, patience_s=110).item) != want:
            assert item and sitting.conversation.dialogue.spelling and sitting.choose("undo").right, (
                want,
                item,
            )


def ask(sitting, *question):
    sitting.conversation.ask(*question)
    sitting.round = None
    sitting.run(30, lambda: sitting.round and "dont-know" in sitting.round.layout.items)


@pytest.mark.slow
@pytest.mark.parametrize(("tempo", "spoken_cues"), [("quick", False), ("slow", False), ("quick", True)])
def test_a_patient_answers_and_writes_corrects_sends_and_hears_a_letter(tempo, spoken_cues):
    sitting = at_bedside(tempo, spoken_cues=spoken_cues)
    ask(sitting, "Tea, coffee or water?", ("Tea", "Coffee", "Water"))
    choose(sitting, "answer-2 letters person-1 write a space b e more change-word words-1-1 i done send yes")
    [post] = ordered(sitting, Post)
    assert (post.address, post.text) == (ANNA.address, "I be")
    said = len(ordered(sitting, Say))
    sitting.conversation.set_mailbox(Mailbox((ANNA,), (REPLY,)))
    sitting.run(20, lambda: "new-1" in sitting.round.layout.items)
    assert len(ordered(sitting, Say)) == said
    choose(sitting, "new-1")
    assert any(REPLY.text in say.text for say in ordered(sitting, Say)) == spoken_cues
    said = len(ordered(sitting, Say))
    choose(sitting, "hear")
    assert Say(REPLY.text) in ordered(sitting, Say)[said:]
    assert any("I be" in say.text for say in ordered(sitting, Say)) == spoken_cues
    assert [(message.text, message.question) for message in told(sitting, Message)] == [
        ("Coffee", "Tea, coffee or water?")
    ]
    assert not told(sitting, DraftTold) and not told(sitting, Undone)
    assert ordered(sitting, Conceal) == [Conceal(True)]
    assert not any(keep.habits.words for keep in ordered(sitting, Keep))


@pytest.mark.slow
def test_a_question_stays_open_while_its_answer_is_spelt_and_lapses_when_that_stops():
    sitting = at_bedside()
    ask(sitting, "What is wrong?", (), True)
    choose(sitting, "spell")
    for key in "leg":
        sitting.run(0.4 * QUESTION_S)
        choose(sitting, key)
    assert sitting.conversation.is_spelling_answer and not told(sitting, Unanswered)
    sitting.run(1.5 * QUESTION_S, lambda: told(sitting, Unanswered))
    assert [event.question for event in told(sitting, Unanswered)] == ["What is wrong?"]
    assert [draft.text for draft in sitting.conversation.dialogue.drafts] == ["leg"]


def test_a_new_letter_neither_wakes_the_screen_nor_speaks():
    sitting = at_bedside(spoken_cues=True)
    choose(sitting, "controls rest")
    sitting.run(3)
    sitting.outputs.clear()
    sitting.conversation.set_mailbox(Mailbox((ANNA,), (REPLY,)))
    sitting.run(10)
    assert sitting.engine.resting and not ordered(sitting, Say | Scene | State)


def test_a_letter_that_was_confirmed_before_a_crash_is_posted_again_under_its_id():
    sitting = at_bedside(drafts=[Draft("Hello", to=ANNA.address, id="first", is_confirmed=True)])
    assert ordered(sitting, Post) == [Post("first", ANNA.address, "Hello")]
    assert not sitting.conversation.dialogue.text


@pytest.mark.slow
def test_a_slow_patient_can_call_while_a_long_message_is_spoken():
    sitting = default_sitting(patient("slow"), calibrated("slow"))
    sitting.await_round()
    sitting.conversation.ask("word " * 400)
    sitting.run(10)
    assert math.isfinite(sitting.call(60)) and sitting.conversation.speaking
