"""What a board gains at the bedside: Help, Letters, and ways out, so that it is no dead end."""

from dataclasses import replace

from assist.conversation.meaning.menus.letters import with_news
from assist.conversation.meaning.menus.stack import Menus
from stimulus.boards.board import Board, BoardSet, Item
from stimulus.boards.calls import always_calls
from stimulus.boards.toml_boards import built_in


def with_additions(menus: Menus, boards: BoardSet, board: Board, has_answered: bool) -> Board:
    """The board with what it lacks after its own items. The patient `has_answered` with their last choice."""
    settings = menus.settings
    sentence = menus.desk.sentence
    is_home = board is boards.home
    is_unspoken = bool(sentence.waiting or (sentence.spelt and board.is_keyboard))
    # A question brings the keyboard to boards that have none, and what was left there must stay in reach.
    lacks_keyboard = is_home and not boards.spells
    needed = {
        "letters": is_home and bool(menus.mailbox.people or (settings.mail.address and settings.people)),
        "spell": lacks_keyboard and any(not draft.to for draft in menus.desk.shelved),
        "privacy": lacks_keyboard and menus.privacy.is_on,
        "undo": is_unspoken or has_answered or not is_home,
        "home": not is_home,
        "speak": is_unspoken,
    }
    commands = {command for item in board.items for command in item.commands}
    lacking = [name for name, is_needed in needed.items() if is_needed and f":{name}" not in commands]
    added = [menus.help] if settings.add_help and not any(map(always_calls, board.items)) else []
    for name in lacking:
        added.append(
            replace(built_in(name, menus.language), id=f":{name}" if name in board.layout.items else name)
        )
    board = board.extended(added) if added else board
    return replace(board, items=tuple(_with_count(menus, item) for item in board.items))


def _with_count(menus: Menus, item: Item) -> Item:
    if ":letters" not in item.commands:
        return item
    return replace(item, label=with_news(menus, item.label, menus.mailbox.people))
