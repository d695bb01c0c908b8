"""What a board gains at the bedside: Help, Letters, and ways out, so that it is no dead end."""

from dataclasses import replace

from assist.conversation.meaning.menus.letters import with_news
from assist.conversation.meaning.menus.stack import Menus
from stimulus.boards.board import Board, Item
from stimulus.boards.calls import always_calls
from stimulus.boards.toml_boards import built_in


def with_additions(menus: Menus, board: Board, is_home: bool, is_unspoken: bool) -> Board:
    """The board with what it lacks after its own items. `is_unspoken` says that words wait to be spoken."""
    settings = menus.settings
    needed = {
        "letters": is_home and bool(menus.mailbox.people or (settings.mail.address and settings.people)),
        "undo": is_unspoken or not is_home,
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
