"""Which board is up, and what each selection means. Plain state, like the engine."""

from collections import deque
from dataclasses import dataclass, replace
from pathlib import PurePath

from assist.conversation.habits import Habits
from assist.conversation.meaning.reply import Reply
from assist.conversation.meaning.sentence import Sentence, without_last_word
from assist.conversation.meaning.speller import SPELLING, Speller
from assist.settings import Settings
from models.spelling.language import Context
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.calls import CALL
from stimulus.boards.toml_boards import built_in
from stimulus.language import Language

UNUSED_WEIGHT = 8.0  # every item counts as chosen so often, so that chance makes no habit
HABIT_KEPT = 0.995  # with each choice, so that old habits fade
UNDO_STEPS = 40  # a whole sentence can be taken back, letter by letter
OPPOSITES = {":slower": ":faster", ":dimmer": ":brighter", ":softer": ":louder"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}


@dataclass(frozen=True)
class _Step:
    """A selection, with how things stood before it, so that it can be undone."""

    trail: tuple[str, ...]
    sentence: Sentence
    reply: Reply
    number: int  # among the selections that the engine has learnt from
    uses: dict[str, float]


class Dialogue:
    """Follows the patient through the boards, and holds the sentence that they are making."""

    def __init__(self, boards: BoardSet, settings: Settings, language: Language, speller: Speller) -> None:
        self.speller = speller
        self._sentence = Sentence()
        self._boards = boards
        self._actions = settings.actions
        self._language = language
        self._trail: tuple[str, ...] = (boards.home_id,)  # the boards from home to the one that is up
        self._steps: deque[_Step] = deque(maxlen=UNDO_STEPS)
        self._count = 0  # of the selections that the engine still learns from
        self._unconfirmed: Item | None = None  # its action waits for a yes
        self.question = ""  # the carer's, while it is open
        self._asked = ""  # the carer's last question, which the next message may be about
        self.uses: dict[str, float] = {}  # of each "board/item"

    @property
    def text(self) -> str:
        """What has been spelt, and not yet spoken."""
        return self._sentence.spelt

    @text.setter
    def text(self, text: str) -> None:
        self._sentence = Sentence(text)

    @property
    def unspoken(self) -> str:
        """The words that wait for the item that ends them, or else what has been spelt."""
        return self._sentence.waiting or self.text

    @property
    def _board_id(self) -> str:
        return self._trail[-1]

    def _open(self, board_id: str) -> None:
        """Put a board up. One that is on the trail already is gone back to."""
        depth = self._trail.index(board_id) if board_id in self._trail else len(self._trail)
        self._trail = (*self._trail[:depth], board_id)

    @property
    def _on_keyboard(self) -> bool:
        return self._board_id == SPELLING or self._boards.boards[self._board_id].is_keyboard

    @property
    def spelling(self) -> bool:
        """Whether the keyboard is up."""
        return self._board_id == SPELLING and not (self.question or self._unconfirmed)

    @property
    def context(self) -> Context:
        """What a language model is told."""
        return self.speller.context(self.text, self._asked)

    def resume(self, text: str) -> None:
        """Go on with a message that was left unfinished."""
        self.text = text
        if text and self._boards.spells:
            self._open(SPELLING)

    def use(self, boards: BoardSet, settings: Settings) -> None:
        """Go on with edited boards and settings. Undo does not reach back across that."""
        self._boards = boards
        self._actions = settings.actions
        self.speller.phrases = settings.phrases
        self._steps.clear()
        is_still_there = self._board_id in (*boards.boards, SPELLING)
        board_id = self._board_id if is_still_there else boards.home_id
        self._trail = (boards.home_id,)
        self._open(board_id)
        if not is_still_there:
            self._sentence = self._sentence.set_aside()

    def view(self) -> tuple[Board, tuple[float, ...]]:
        """The board to scan, and its prior."""
        if self.question:
            return self._yes_no(self.question), ()
        if self._unconfirmed:
            return self._yes_no(self._language.text("confirm", item=self._unconfirmed.label)), ()
        if self._board_id == SPELLING:
            return self.speller.board(self.text, self._asked)
        board = self.shown(self._boards.boards[self._board_id])
        if self._sentence.whole:
            board = replace(board, title=self._sentence.whole + "_")
        return board, self._habit(board)

    def _yes_no(self, title: str) -> Board:
        return Board.filled("yes-no", title, [built_in(name, self._language) for name in ("yes", "no")])

    def shown(self, board: Board) -> Board:
        """As the patient sees it, with what it lacks so that neither it nor a sentence is a dead end."""
        is_unspoken = bool(self._sentence.waiting or (self.text and board.is_keyboard))
        needed = {
            "undo": is_unspoken or board is not self._boards.home,
            "home": board is not self._boards.home,
            "speak": is_unspoken,
        }
        commands = {command for item in board.items for command in item.commands}
        ways_out = []
        for name, is_needed in needed.items():
            if is_needed and f":{name}" not in commands:
                way = built_in(name, self._language)
                is_taken = way.id in board.layout.items
                ways_out.append(replace(way, id=f":{way.id}") if is_taken else way)
        return board.extended(ways_out) if ways_out else board

    def _habit(self, board: Board) -> tuple[float, ...]:
        """What is often wanted is shown sooner. Yes and no stay level, since habit must not tip an answer."""
        uses = {item.id: self.uses.get(self._use_of(item), 0) for item in board.items}
        level = max(uses.get("yes", 0), uses.get("no", 0))
        return tuple(
            UNUSED_WEIGHT + (level if name in ("yes", "no") else count) for name, count in uses.items()
        )

    def _use_of(self, item: Item) -> str:
        return f"{PurePath(self._board_id).stem}/{item.id}"

    def lapse(self) -> None:
        """The patient has stopped: nothing stays half asked, though a half-spelt message is kept."""
        self._unconfirmed = None
        self._close_question()
        self.break_off()
        if not self.text:
            self._open(self._boards.home_id)

    def break_off(self) -> bool:
        """Something has come between, so what is chosen next begins afresh. True if the view has changed."""
        before = self._sentence
        self._sentence = before.set_aside()
        if self._board_id == SPELLING:
            return False
        # Without "no" in front of them, the items of the board that it opened would say the opposite.
        if before.waiting and not (self.text and self._on_keyboard):
            self._open(self._boards.home_id)
        return bool(before.waiting or before.heard)

    def _close_question(self) -> None:
        self._asked = self.question or self._asked
        self.question = ""

    def choose(self, item: Item) -> Reply:
        """What selecting this item means. Moves on to the board that follows."""
        self._count += 1
        if ":undo" in item.commands:
            return self._undo(item)
        trail = self._trail
        sentence = self._sentence
        uses = self.uses
        if not (self.question or self._unconfirmed or self.spelling):
            self.uses = {name: HABIT_KEPT * count for name, count in uses.items()}
            self.uses[self._use_of(item)] = uses.get(self._use_of(item), 0) + 1
        reply = self._reply(item)
        if not self._unconfirmed or reply.question:
            self._steps.append(_Step(trail, sentence, reply, self._count, uses))
        return reply

    def _reply(self, item: Item) -> Reply:
        if self.question:
            self._close_question()
            self.break_off()
            return Reply(item, item.say, question=self._asked)
        if self._unconfirmed:
            wanted = self._unconfirmed
            self._unconfirmed = None
            return self._carry_out(wanted) if item.id == "yes" else Reply(item, quiet=True)
        action = self._action(item)
        if action and self._actions[action].confirm and CALL not in item.commands:
            self._unconfirmed = item
            return Reply(item, quiet=True)
        return self._carry_out(item)

    def _action(self, item: Item) -> str:
        """The name of the settings' action that this item sets off, or nothing."""
        # "No" and "lamp" must not switch the lamp on.
        if (item.say or item.writes) and self._sentence.waiting:
            return ""
        names = [f"{self._board_id}/{item.id}".casefold()]
        # An imported button must not set off an action through an id that its label does not show.
        if not self._boards.imported or item.id.casefold() == item.label.casefold():
            names.append(item.id.casefold())
        return next((key for name in names for key in self._actions if key.casefold() == name), "")

    def _carry_out(self, item: Item) -> Reply:
        reply = Reply(item, "", [CALL] if CALL in item.commands else [], self._action(item))
        reply.quiet = not item.say and not reply.commands
        was_spelling = self._board_id == SPELLING
        if was_spelling or (item.writes and self._on_keyboard):
            self._sentence = self._sentence.taken_in_hand()
        if item.writes:
            self._sentence = replace(self._sentence, language=item.language)
        if item.is_ending:
            self._sentence = self._sentence.reopened()
        if item.say and ":speak" in item.commands:
            self._write(f"{self._sentence.waiting.rstrip()} {item.say}")
        elif item.say:
            reply.say, self._sentence = self._sentence.ended_by(item.say, self._boards.builds_sentences)
            self._open(self._boards.home_id)
        for command in item.commands:
            self._command(command, reply)
        if CALL in item.commands and not item.writes:
            self.break_off()
        if item.opens:
            self._open(item.opens)
        # Boards with a Speak of their own are crossed by way of home in the middle of a sentence.
        abandons = self._leads_home(item) and not (item.writes or item.say or self._boards.builds_sentences)
        if abandons or (was_spelling and self._board_id != SPELLING):
            self._sentence = self._sentence.set_aside()
        return reply

    def _leads_home(self, item: Item) -> bool:
        """Whether choosing this item is what has brought the first board up."""
        moves = bool(item.opens) or ":home" in item.commands or ":back" in item.commands
        return moves and self._board_id == self._boards.home_id

    def _write(self, waiting: str) -> None:
        self._sentence = self._sentence.rewritten(waiting.lstrip())

    def _command(self, command: str, reply: Reply) -> None:
        if command == ":space" and self._on_keyboard:
            self._sentence = self._sentence.taken_in_hand()
        text = self._sentence.waiting
        match command:
            case ":space":
                self._write(text.rstrip() + " ")
            case ":backspace":
                self._sentence = self._sentence.shortened()
            case ":delete-word":
                self._write(without_last_word(text))
            case ":again":
                reply.say = self.speller.said[-1] if self.speller.said else ""
                reply.quiet = not reply.say
            case "+?" | "+." | "+,":  # a mark clings to its word, but may also be a number's
                within_number = command != "+?" and text[-1:].isdigit()
                mark = command[1] if within_number else command[1] + " "
                self._write(text.rstrip() + mark)
            case ":clear":
                in_hand = self._sentence.in_hand
                self._sentence = replace(self._sentence.cleared(), in_hand=in_hand)
            case ":speak":
                reply.say = self._sentence.whole.strip()
                reply.written_in = self._sentence.language
                reply.quiet = not reply.say
                self._sentence = self._sentence.cleared()
                self.speller.count(reply.say, 1)
                self._open(self._boards.home_id)
                self._asked = ""
            case ":home":
                self._open(self._boards.home_id)
            case ":back":
                self._trail = self._trail[:-1] or self._trail
            case ":spell":
                self._sentence = Sentence(self._sentence.taken_in_hand().spelt)
                self._open(SPELLING)
            case _ if command.startswith("+"):
                self._write(text + command[1:])
            case _ if command != CALL:
                reply.commands.append(command)
                reply.quiet = False

    def _undo(self, item: Item) -> Reply:
        if not self._steps:
            return Reply(item, quiet=True)
        step = self._steps.pop()
        slip = step.reply
        self._trail = step.trail
        self._sentence = step.sentence
        self.uses = step.uses
        if ":speak" in slip.item.commands:
            self.speller.count(slip.say, -1)
        forget = self._count - step.number + 1  # the slip, and all since, this undo among them
        self._count = step.number - 1
        apology = self._language.text("mistake") if slip.say else ""
        commands = [OPPOSITES[command] for command in slip.commands if command in OPPOSITES]
        return Reply(item, apology, commands, undone=slip.item.id, forget=forget, quiet=not apology)


def dialogue_for(boards: BoardSet, settings: Settings, habits: Habits) -> Dialogue:
    """A dialogue on the first board, with nothing spelt yet."""
    language = Language(settings.language)
    speller = Speller(language, habits.words, habits.sentences, settings.phrases, settings.words)
    dialogue = Dialogue(boards, settings, language, speller)
    dialogue.uses = habits.uses
    return dialogue
