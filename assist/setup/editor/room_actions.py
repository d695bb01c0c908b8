"""Keeps a stranger's boards from setting off the room's actions, which are named after items' ids.

The editor saves boards as the family's own, and a session then trusts every id in them.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from stimulus.boards.board import BoardSet, Item


def names_action(board_id: str, item: Item, actions: Iterable[str]) -> bool:
    """Whether one of the settings' `actions` is named after this item, alone or with its board."""
    names = (item.id.casefold(), f"{board_id}/{item.id}".casefold())
    return any(action.casefold() in names for action in actions)


def disconnect(boards: BoardSet, actions: Iterable[str], is_own: Callable[[str, Item], bool]) -> list[str]:
    """Change each id that its label does not show, unless `is_own` holds of the board's id and the item.

    Gives the labels of the items that would otherwise have set off an action.
    """
    disconnected = []

    def made_safe(board_id: str, item: Item) -> Item:
        acts = names_action(board_id, item, actions)
        is_shown = item.id.casefold() == item.label.casefold()
        is_harmless = not acts and (item.id.isdecimal() or item.id.casefold() == "help")
        if is_shown or is_harmless or is_own(board_id, item):
            return item
        if acts:
            disconnected.append(item.label)
        return replace(item, id=f"imported-{item.id}")

    for key, board in boards.boards.items():
        items = tuple(made_safe(key, item) for item in board.items)
        layout = replace(board.layout, items=tuple(item.id for item in items))
        boards.boards[key] = replace(board, items=items, layout=layout)
    return disconnected


def labelled_ids(boards: BoardSet) -> set[tuple[str, str]]:
    """The id and the label of each item, by which the family's own are known again."""
    return {(item.id, item.label) for board in boards.boards.values() for item in board.items}
