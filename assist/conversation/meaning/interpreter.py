"""What one item does: says its sentence, sets off its action, edits the text, or opens a board or a menu."""

from dataclasses import replace
from functools import partial

from assist.conversation.meaning.menus.letters import people_menu, read_through
from assist.conversation.meaning.menus.privacy import privacy_menu
from assist.conversation.meaning.menus.stack import Menus
from assist.conversation.meaning.menus.writing import more_menu
from assist.conversation.meaning.reply import Reply
from assist.conversation.meaning.sentence import EDITS, Sentence
from assist.conversation.meaning.speller import SPELLING, Speller
from assist.conversation.orders import Forget
from stimulus.boards.board import BoardSet, Item
from stimulus.boards.calls import CALL


class Interpreter:
    """Carries out items' commands on the trail, the desk and the menus, and remembers what was last said."""

    def __init__(self, boards: BoardSet, menus: Menus, speller: Speller) -> None:
        self.boards = boards
        self.menus = menus
        self.speller = speller
        self.is_answering = False  # a question is open
        self.last: Reply | None = None  # this session's last message, which can be forgotten
        self._last_spelt: Reply | None = None  # the last that Speak said, which can be said again
        self._trail = menus.trail
        self._desk = menus.desk

    @property
    def _sentence(self) -> Sentence:
        return self._desk.sentence

    @_sentence.setter
    def _sentence(self, sentence: Sentence) -> None:
        self._desk.sentence = sentence

    @property
    def _board_id(self) -> str:
        return self._trail.board_id

    @property
    def on_keyboard(self) -> bool:
        """Whether the board that is up is our keyboard, or a family's own."""
        return self._board_id == SPELLING or self.boards.boards[self._board_id].is_keyboard

    def break_off(self) -> bool:
        """Something has come between, so what is chosen next begins afresh. True if the view has changed."""
        before = self._sentence
        self._sentence = before.set_aside()
        if self._board_id == SPELLING:
            return False
        # Without "no" in front of them, the items of the board that it opened would say the opposite.
        if before.waiting and not (before.spelt and self.on_keyboard):
            self._trail.home()
        return bool(before.waiting or before.heard)

    def reply(self, item: Item) -> Reply:
        """Do what this item means on the board or the menu that is up."""
        menu = self.menus.top
        if menu and item != self.menus.help:
            return self.menus.choose(item)
        if item == self.menus.help or (item.say and self._board_id == SPELLING):
            self._sentence = self._sentence.set_aside()  # It is said alone, and the draft stays as it is.
            if menu or self._board_id == SPELLING:
                return Reply(item, item.say, list(item.commands), self._action(item) if item.commands else "")
        action = self._action(item)
        if action and self.menus.settings.actions[action].confirm and CALL not in item.commands:
            title = self.menus.language.text("confirm", item=item.label)
            self.menus.confirm(title, partial(self._carry_out, item))
            return Reply(item, quiet=True)
        return self._carry_out(item)

    def _action(self, item: Item) -> str:
        """The name of the settings' action that this item sets off, or nothing."""
        # "No" and "lamp" must not switch the lamp on.
        if (item.say or item.writes) and self._sentence.waiting:
            return ""
        names = [f"{self._board_id}/{item.id}".casefold()]
        # An imported button must not set off an action through an id that its label does not show.
        if not self.boards.imported or item.id.casefold() == item.label.casefold():
            names.append(item.id.casefold())
        actions = self.menus.settings.actions
        return next((key for name in names for key in actions if key.casefold() == name), "")

    def _carry_out(self, item: Item) -> Reply:
        self.menus.close()
        reply = Reply(item, "", [CALL] if CALL in item.commands else [], self._action(item))
        reply.quiet = not item.say and not reply.commands
        if self._board_id == SPELLING or (item.writes and self.on_keyboard):
            self._sentence = self._sentence.taken_in_hand()
        if item.writes:
            self._sentence = replace(self._sentence, language=item.language)
        if item.is_ending:
            self._sentence = self._sentence.reopened()
        if item.say and ":speak" in item.commands:
            self._sentence = self._sentence.edited(":space").edited(f"+{item.say}")
        elif item.say:
            reply.say, self._sentence = self._sentence.ended_by(item.say, self.boards.builds_sentences)
            self.last = reply
            self._trail.home()
        for command in item.commands:
            self._command(command, reply)
        if CALL in item.commands and not item.writes:
            self.break_off()
        if item.opens:
            self._trail.open(item.opens)
        # Boards with a Speak of their own are crossed by way of home in the middle of a sentence.
        if self._leads_home(item) and not (item.writes or item.say or self.boards.builds_sentences):
            self._sentence = self._sentence.set_aside()
        return reply

    def _leads_home(self, item: Item) -> bool:
        """Whether choosing this item is what has brought the first board up."""
        moves = bool(item.opens) or ":home" in item.commands or ":back" in item.commands
        return moves and self._board_id == self.boards.home_id

    def _command(self, command: str, reply: Reply) -> None:
        menus = self.menus
        if command == ":space" and self.on_keyboard:
            self._sentence = self._sentence.taken_in_hand()
        match command:
            case _ if command in EDITS or command.startswith("+"):
                self._sentence = self._sentence.edited(command)
            case ":speak":
                self._speak(reply)
            case ":again":
                self._say_again(reply)
            case ":home":
                self._trail.home()
            case ":back":
                self._trail.back()
            case ":spell":
                self._sentence = Sentence(self._sentence.taken_in_hand().spelt)
                self._trail.open(SPELLING)
            case ":done":
                self._desk.draft = self._desk.draft.rejoined()
            case ":send":
                read_through(menus)
            case ":more":
                menus.open(partial(more_menu, menus, self._open_privacy, self.is_answering))
            case ":letters":
                menus.open(partial(people_menu, menus))
            case ":privacy":
                self._open_privacy()
            case _ if command != CALL:
                reply.commands.append(command)
                reply.quiet = False

    def _speak(self, reply: Reply) -> None:
        """Our own keyboard stays up, for the conversation to go on. It alone has no capitals."""
        spelt = self._sentence.whole.strip()
        reply.quiet = not spelt
        reply.say = self.menus.written(spelt) if self._board_id == SPELLING else spelt
        reply.written_in = self._sentence.language
        reply.spelt = "" if self.menus.is_concealed else spelt
        reply.disclosed = self._desk.draft.disclosed
        self.speller.count(reply.spelt, 1)
        self._sentence = self._sentence.cleared()
        if self._board_id != SPELLING:
            self._trail.home()
        if spelt:
            self.last = self._last_spelt = reply

    def _say_again(self, reply: Reply) -> None:
        """Never while a question is open, since the old message would be taken for its answer."""
        spelt = self._last_spelt or self._from_history()
        if spelt.say and not self.is_answering:
            spelt.times_said += spelt is not self.last
            self.last = self._last_spelt = spelt
            reply.say = spelt.say
            reply.is_private = spelt.is_private
            reply.quiet = False

    def _from_history(self) -> Reply:
        """The last message that the speller has learnt, which may be from an earlier session."""
        spelt = "".join(self.speller.said[-1:])
        return Reply(self.menus.item("speak"), self.menus.written(spelt), spelt=spelt)

    def unlearn(self, reply: Reply) -> None:
        """A message is taken back or forgotten, so it is neither offered nor said again."""
        self.speller.count(reply.spelt, -1)
        reply.spelt = ""
        if reply is self._last_spelt:
            self._last_spelt = None

    def _open_privacy(self) -> None:
        last = self.last or self._from_history()
        self.menus.open(partial(privacy_menu, self.menus, last.say, partial(self._forget, last)))

    def _forget(self, last: Reply) -> Reply:
        """Of a private message, others can have kept only what was written before it went private."""
        self.unlearn(last)
        self.last = self._last_spelt
        self.menus.close()
        known = last.disclosed if last.is_private else last.say
        reply = self.menus.told("forget", "forgotten")
        reply.orders += [Forget(known)] * last.times_said if known else []
        return reply
