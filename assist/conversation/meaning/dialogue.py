"""Which board is up, and what each selection means. Plain state, like the engine."""

from collections import deque
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

from assist.conversation.habits import Habits
from assist.conversation.mailbox import Mailbox
from assist.conversation.meaning.additions import with_additions
from assist.conversation.meaning.blocks import BLOCK, as_blocks
from assist.conversation.meaning.drafts import Desk, Draft
from assist.conversation.meaning.interpreter import Interpreter
from assist.conversation.meaning.menus.privacy import consent_menu
from assist.conversation.meaning.menus.question import Question, question_menu
from assist.conversation.meaning.menus.stack import Menus
from assist.conversation.meaning.reply import Reply
from assist.conversation.meaning.speller import SPELLING, Speller
from assist.conversation.meaning.trail import Trail
from assist.conversation.privacy import Privacy
from assist.settings import Settings
from models.spelling.language import Context
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.calls import CALL
from stimulus.language import Language

UNUSED_WEIGHT = 8.0  # every item counts as chosen so often, so that chance makes no habit
HABIT_KEPT = 0.995  # with each choice, so that old habits fade
UNDO_STEPS = 40  # a whole sentence can be taken back, letter by letter
OPPOSITES = {":slower": ":faster", ":dimmer": ":brighter", ":softer": ":louder"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}

View = tuple[Board, tuple[float, ...]]  # a board, and its prior


@dataclass(frozen=True)
class _Snapshot:
    """How things stood before a selection, so that it can be undone."""

    trail: tuple[str, ...]
    desk: Desk
    uses: dict[str, float]
    count: int  # the selection's, among those that the engine has learnt from


@dataclass(frozen=True)
class _Asking:
    """A question that is open, and what the patient comes back to after it."""

    question: Question
    trail: tuple[str, ...]
    draft: Draft


class Dialogue:
    """Follows the patient through the boards and the menus, and holds what they are writing."""

    def __init__(self, boards: BoardSet, settings: Settings, language: Language, speller: Speller) -> None:
        self._language = language
        self._trail = Trail((boards.home_id,))
        self._desk = Desk()
        self.menus = Menus(self._trail, self._desk, settings, language)
        self._interpreter = Interpreter(boards, self.menus, speller)
        self._block = ""  # the one that is open on the large keyboard
        self._steps: deque[tuple[_Snapshot, Reply]] = deque(maxlen=UNDO_STEPS)
        self._count = 0  # of the selections that the engine still learns from
        self._asking: _Asking | None = None
        self._has_answered = False  # with the last choice, which any board must let them take back
        self._asked = ""  # the carer's last question, which the next message may be about
        self.uses: dict[str, float] = {}  # of each "board/item"

    # How things stand.

    @property
    def speller(self) -> Speller:
        """It makes the keyboard, and learns the patient's words."""
        return self._interpreter.speller

    @speller.setter
    def speller(self, speller: Speller) -> None:
        self._interpreter.speller = speller

    @property
    def _boards(self) -> BoardSet:
        return self._interpreter.boards

    @property
    def text(self) -> str:
        """What has been spelt, up to the cursor."""
        return self._desk.sentence.spelt

    @text.setter
    def text(self, text: str) -> None:
        self._desk.draft = Draft(text)

    @property
    def unspoken(self) -> str:
        """The words that wait for the item that ends them, or else what has been spelt."""
        return self._desk.sentence.words or self.written

    @property
    def written(self) -> str:
        """The whole draft in hand, with its capitals."""
        return self.menus.written(self._desk.draft.whole)

    @property
    def drafts(self) -> tuple[Draft, ...]:
        """All that `resume` must be given in the next session."""
        return self._desk.drafts

    @property
    def privacy(self) -> Privacy:
        """What the patient has decided."""
        return self.menus.privacy

    @privacy.setter
    def privacy(self, privacy: Privacy) -> None:
        self.menus.privacy = privacy

    @property
    def question(self) -> Question | None:
        """The one that is open."""
        return self._asking.question if self._asking else None

    @property
    def _board_id(self) -> str:
        return self._trail.board_id

    @property
    def spelling(self) -> bool:
        """Whether the keyboard is up."""
        return self._board_id == SPELLING and not self.menus.top

    @property
    def is_spelling_answer(self) -> bool:
        """Whether a question is open, and the patient has gone to the keyboard."""
        return bool(self.question) and self._board_id == SPELLING

    @property
    def is_writing(self) -> bool:
        """Whether a keyboard is up or beneath a menu, or words wait to be spoken."""
        return self._interpreter.on_keyboard or bool(self._desk.sentence.words)

    @property
    def context(self) -> Context:
        """What a language model is told."""
        return self.speller.context(self.text, self._prompt)

    @property
    def _prompt(self) -> str:
        """A letter is no answer to what the carer last asked."""
        return "" if self._desk.draft.to else self._asked

    # What comes from outside.

    def resume(self, drafts: Iterable[Draft]) -> None:
        """Go on with what was left unfinished."""
        self._desk.restore(drafts)
        draft = self._desk.draft
        if draft.whole and (self._boards.spells or draft.to):
            self._trail.open(SPELLING)
        elif draft.after or not any(board.is_keyboard for board in self._boards.boards.values()):
            self._desk.shelve()
        self._tidy(self._snapshot())

    def use(self, boards: BoardSet, settings: Settings) -> None:
        """Go on with edited boards and settings. Undo does not reach back across that."""
        self._interpreter.boards = boards
        self.menus.settings = settings
        self.speller.phrases = settings.phrases
        self._steps.clear()
        self.menus.close()  # Its action may be gone from the settings.
        board_id = self._board_id
        self._trail.ids = (boards.home_id,)
        if board_id in (*boards.boards, SPELLING):
            self._trail.open(board_id)
        else:
            self._desk.sentence = self._desk.sentence.set_aside()

    def set_mailbox(self, mailbox: Mailbox) -> None:
        """Take the present state of the mail."""
        self.menus.mailbox = mailbox
        self._desk.drop({letter.id for letter in mailbox.letters})

    def ask(self, question: Question) -> None:
        """Put a question. The draft in hand waits, so that none of it gets into the answer."""
        self._close_question()
        self.break_off()
        self._asking = _Asking(question, self._trail.ids, self._desk.shelve())
        self._steps.clear()
        self._trail.home()
        self._show_question()

    def lapse(self) -> None:
        """The patient has stopped: nothing stays half asked, though a half-spelt message is kept."""
        self._close_question()
        self.break_off()
        if not self._desk.draft.whole:
            self._desk.draft = Draft()
            self._trail.home()
        self._has_answered = False
        self._tidy(self._snapshot())

    def break_off(self) -> bool:
        """Something has come between, so what is chosen next begins afresh. True if the view has changed."""
        return self._interpreter.break_off()

    # The question.

    def _show_question(self) -> None:
        question = self.question
        assert question
        if question.is_consent:
            self.menus.open(partial(consent_menu, self.menus, self._close_question))
        else:
            self._asked = question.text
            self.menus.open(partial(question_menu, self.menus, question, self._answer, self._spell_answer))

    def _spell_answer(self) -> None:
        self.menus.close()
        self._trail.open(SPELLING)

    def _answer(self, item: Item) -> Reply:
        reply = self._interpreter.last = Reply(item, item.say, question=self._asked)
        return reply

    def _close_question(self) -> None:
        """Close any menu too. An answer that was half spelt is shelved."""
        self.menus.close()
        self._block = ""
        if self._asking:
            self._desk.take_up(self._asking.draft)
            self._trail.ids = self._asking.trail
            self._asking = None
            self._steps.clear()

    # What the patient sees.

    def view(self) -> View:
        """The board to scan, and its prior."""
        if menu := self.menus.top:
            return self.menus.board(menu), ()
        if self._board_id == SPELLING:
            return self._keyboard(*self.speller.board(self.text, self._prompt, self._finish, self.has_blocks))
        board = self.shown(self._boards.boards[self._board_id])
        if pending := self._desk.sentence.whole:
            is_from_our_keyboard = self._boards.spells and pending == self.text and not board.is_keyboard
            board = replace(board, title=(self.written if is_from_our_keyboard else pending) + "_")
        return board, self._habit(board)

    def bare_keyboard(self) -> Board:
        """The keyboard while its offers are being worked out."""
        board, _ = self._keyboard(self.speller.keys(self.text, self._finish), ())
        return board

    @property
    def has_blocks(self) -> bool:
        """Whether the keyboard is the large one."""
        return self.menus.settings.keyboard == "blocks"

    @property
    def _finish(self) -> str:
        draft = self._desk.draft
        return "done" if draft.after else "send" if draft.to else "speak"

    def _keyboard(self, board: Board, prior: tuple[float, ...]) -> View:
        if self.has_blocks:
            board, prior = as_blocks(board, prior, self._block, self._language)
        draft = self._desk.draft
        title = self.question.text if self.question else ""
        if draft.to:
            title = self._language.text("letter_to", name=self.menus.person(draft.to).name)
        text = self.menus.written(draft.text + draft.after)
        return replace(board, title=title, text=text, cursor=len(draft.text)), prior

    def shown(self, board: Board) -> Board:
        """One of the profile's boards as the patient sees it."""
        return with_additions(self.menus, self._boards, board, self._has_answered)

    def _habit(self, board: Board) -> tuple[float, ...]:
        """What is often wanted is shown sooner. Yes and no stay level, since habit must not tip an answer."""
        uses = {item.id: self.uses.get(self._use_of(item), 0) for item in board.items}
        level = max(uses.get("yes", 0), uses.get("no", 0))
        return tuple(
            UNUSED_WEIGHT + (level if name in ("yes", "no") else count) for name, count in uses.items()
        )

    def _use_of(self, item: Item) -> str:
        return f"{PurePath(self._board_id).stem}/{item.id}"

    # What a selection means.

    def choose(self, item: Item) -> Reply:
        """What selecting this item means. Moves on to the board that follows."""
        self._count += 1
        self._block = item.id if BLOCK in item.commands else ""
        if self._block:
            return Reply(item, quiet=True)
        if ":undo" in item.commands:
            return self._undo(item)
        start = before = self._snapshot()
        is_concealed = self.menus.is_concealed
        was_spelling = self._board_id == SPELLING
        if not (self.menus.top or was_spelling or is_concealed):
            self.uses = {name: HABIT_KEPT * count for name, count in before.uses.items()}
            self.uses[self._use_of(item)] = before.uses.get(self._use_of(item), 0) + 1
        self._interpreter.is_answering = bool(self.question)
        reply = self._interpreter.reply(item)
        if reply.say and ":speak" in item.commands:
            reply.question = self.question.text if self.question else ""
            self._asked = ""
        # The carer must hear of a call, and of an answer that they have offered. Neither was written.
        is_awaited = (CALL in reply.commands or bool(reply.question)) and reply.say == item.say
        reply.is_private |= is_concealed and not is_awaited
        self._has_answered = bool(reply.question)
        if reply.question:
            before = self._end_question(before.desk.draft if was_spelling else None)
        self._tidy(start)
        if reply.is_final:
            self._steps.clear()
        elif not self.menus.top:
            self._steps.append((before, reply))
        return reply

    def _snapshot(self) -> _Snapshot:
        return _Snapshot(self._trail.ids, copy(self._desk), self.uses, self._count)

    def _end_question(self, spelt: Draft | None) -> _Snapshot:
        """Gives what Undo leads to: not the question again, but an answer's letters are not lost."""
        self._close_question()
        if spelt:
            self._trail.open(SPELLING)
        before = self._snapshot()
        if spelt:
            before.desk.take_up(spelt)
        return before

    def _tidy(self, before: _Snapshot) -> None:
        """Off the keyboard, nothing secret stays in hand, where the next board would show it or say it."""
        desk = self._desk
        desk.mark_private(self.privacy.is_on, before.desk)
        was_spelling = before.trail[-1] == SPELLING
        if self._board_id == SPELLING:
            return
        is_exposed = desk.draft.to or (desk.draft.is_private and not self.privacy.is_on)
        if is_exposed or (was_spelling and not (self._boards.spells or self.question)):
            desk.shelve()
        elif was_spelling:
            desk.draft = desk.draft.rejoined()
        if self.question and not self.menus.top:
            self._show_question()

    def _undo(self, item: Item) -> Reply:
        self._has_answered = False
        if not self._steps:
            return Reply(item, quiet=True)
        before, slip = self._steps.pop()
        is_private = self.menus.is_concealed or slip.is_private
        self._trail.ids = before.trail
        self._desk.revert(before.desk)
        self.uses = before.uses
        self._interpreter.unlearn(slip)
        self._tidy(self._snapshot())
        forget = self._count - before.count + 1  # the slip, and all since, this undo among them
        self._count = before.count - 1
        apology = self._language.text("mistake") if slip.say else ""
        commands = [OPPOSITES[command] for command in slip.commands if command in OPPOSITES]
        reply = Reply(item, apology, commands, undone=slip.item.id, forget=forget, quiet=not apology)
        # Whoever has heard of the slip must hear that it is taken back.
        return replace(reply, is_private=slip.is_private if slip.say else is_private)


def dialogue_for(boards: BoardSet, settings: Settings, habits: Habits) -> Dialogue:
    """A dialogue on the first board, with nothing spelt yet."""
    language = Language(settings.language)
    names = (*settings.words, *settings.people)
    speller = Speller(language, habits.words, habits.sentences, settings.phrases, names)
    dialogue = Dialogue(boards, settings, language, speller)
    dialogue.uses = habits.uses
    return dialogue
