"""Chooses a board's items as a patient would, and tells what would be spoken. Nothing else is done."""

import unicodedata
from collections.abc import Sequence

from assist.conversation.habits import Habits
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.meaning.reply import Reply
from assist.errors import UsageError
from assist.events import Spoken
from assist.profile.habits import load_habits
from assist.profile.options import Options
from assist.sound.recordings import whole_seconds
from assist.sound.speaking.diction import Diction
from assist.sound.speaking.readiness import speech_warnings
from assist.sound.speaking.scripts import without_region
from assist.sound.speaking.speech import plain_voice
from stimulus.boards.board import Board, Item
from stimulus.boards.calls import CALL


def rehearse(options: Options, ids: Sequence[str]) -> None:
    """Choose the items with these ids in turn, from the first board, and print what each would say."""
    settings = options.settings
    console = options.console
    boards = options.boards(at_bedside=False)
    console.warn(*speech_warnings(boards, settings))
    habits = load_habits(options.profile.habits_path, read_only=True) if options.profile else Habits()
    dialogue = dialogue_for(boards, settings, habits)
    diction = Diction(settings.language, settings.pronounce)
    speeches = []
    calls = False
    for name in ids:
        board, _ = dialogue.view()
        reply = dialogue.choose(_item(board, name))
        speeches += _speeches(reply, diction)
        calls |= CALL in reply.commands
    lines = [f"{'Plays' if each.sound else 'Says'} ({each.language}): {each.text}" for each in speeches]
    lines = lines or ["Nothing is spoken."]
    if calls:
        lines.append("Calls the carer.")
    if dialogue.unspoken:
        lines.append(f"Written, and not yet spoken: {dialogue.unspoken}")
    console.result("\n".join(lines), speeches)


def _item(board: Board, name: str) -> Item:
    """A terminal may send an accent apart from its letter, which makes no other id."""
    for item in board.items:
        if unicodedata.normalize("NFC", item.id) == unicodedata.normalize("NFC", name):
            return item
    raise UsageError(
        f"There is no item {name!r} on the board {board.id}, which is up at that point. "
        f"Choose one of: {' '.join(board.layout.items)}"
    )


def _speeches(reply: Reply, diction: Diction) -> list[Spoken]:
    phrases = diction.phrases(reply.say, reply.language)
    if reply.sound and whole_seconds(reply.sound):
        language = phrases[0].language if phrases else diction.language
        return [Spoken(" ".join(phrase.text for phrase in phrases), without_region(language), sound=True)]
    return [
        Spoken(phrase.text, without_region(plain_voice(phrase.language) or diction.language))
        for phrase in phrases
    ]
