"""The large keyboard: the usual one's keys in blocks, with at most nine tiles on the screen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from assist.conversation.meaning.speller import FEW_PLACES, FINISHES, SENTENCE, WORD
from models.spelling.letters import plain
from stimulus.boards.board import Board, Item
from stimulus.language import Language
from stimulus.layout import Layout

BLOCK = ":block"  # the command of an item that opens the block of its own id
BACK = "block:back"  # the id of the item that leads out of a block, to the first screen
SIDE = 3  # rows, and columns
# The places are counted in reading order. An open block has its keys before Back.
BACK_PLACE = 7
HELP_PLACE = 8
LETTER_BLOCKS = 5  # Each then has room for its letters with accents, or for a block of them.
SLIP = 0.01  # the chance that a block is opened by mistake, so an unlikely one is likely to be left again


@dataclass(frozen=True)
class _Block:
    """Keys and further blocks, behind one tile."""

    item: Item
    parts: Sequence["Item | _Block"]


_Part = Item | _Block


def as_blocks(
    board: Board, prior: Sequence[float], opened: str, language: Language
) -> tuple[Board, tuple[float, ...]]:
    """What the large keyboard shows of the speller's `board`, and the chance of each tile.

    `opened` is the id of the open block. Any other, such as Back's, gives the first screen.
    """
    odds = dict(zip(board.layout.items, prior or [1.0] * len(board.items), strict=True))
    total = sum(odds.values())

    def chance(part: _Part) -> float:
        return sum(map(chance, part.parts)) if isinstance(part, _Block) else odds[part.id] / total

    first = _first_screen(board, language)
    block = _find(opened, first.values())
    parts = dict(enumerate(block.parts)) if block else first
    tiles = {place: (_item(part), chance(part)) for place, part in parts.items()}
    if block:
        tiles[BACK_PLACE] = Item(BACK, _label("back", language), commands=(BLOCK,)), SLIP
    # Help keeps its share on every screen. In an unlikely block it would otherwise be the favourite.
    help_key = board.item("help")
    tiles[HELP_PLACE] = help_key, chance(help_key) * sum(weight for _, weight in tiles.values())
    places = sorted(tiles)
    items, chances = zip(*(tiles[place] for place in places), strict=True)
    layout = Layout(tuple(item.id for item in items), tuple(divmod(at, SIDE) for at in places), SIDE, SIDE)
    return replace(board, items=items, layout=layout), chances


def _first_screen(board: Board, language: Language) -> dict[int, _Part]:
    """Its parts by place, without Help."""
    keys = {item.id: item for item in board.items if not item.id.startswith((WORD, SENTENCE, "help"))}

    def take(*names: str) -> list[_Part]:
        return [keys.pop(name) for name in names if name in keys]

    letters = [
        _range(take(*bare), *_accents(take(*accented), len(bare), language))
        for bare, accented in _letter_groups(language.table("writing")["letters"])
    ]
    commonest = take("space", "undo", *FINISHES, "wait", "misunderstood")
    tools = _named("tools", take("backspace", "delete-word", "again", "more", "home"), language)
    # A full stop above the apostrophe would look like an i.
    signs = [*take(*"?.,'"), _range(take(*"01234")), _range(take(*"56789"))]
    if keys:  # Only the letters of names are left.
        signs.append(_named("names", _folded(take(*keys)), language))
    other_keys = _named("keys", [*commonest, _named("signs", signs, language), tools], language)
    cells = zip(board.layout.cells, board.items, strict=True)
    offers = {column: item for (row, column), item in cells if row == 0 and column < FEW_PLACES}
    return {**offers, **dict(enumerate([other_keys, *letters], start=FEW_PLACES))}


def _letter_groups(letters: str) -> list[tuple[list[str], list[str]]]:
    """For each block, its bare letters and those that are made from them. The last blocks are the fuller."""
    bare = [letter for letter in letters if plain(letter) == letter or plain(letter)[:1] not in letters]
    ends = [len(bare) * i // LETTER_BLOCKS for i in range(LETTER_BLOCKS + 1)]
    groups = [bare[start:end] for start, end in pairwise(ends)]
    accented = [letter for letter in letters if letter not in bare]
    return [(group, [letter for letter in accented if plain(letter)[0] in group]) for group in groups]


def _accents(keys: list[_Part], n_bare: int, language: Language) -> list[_Part]:
    """They follow the bare letters if there is room, and otherwise have a block of their own there."""
    if not keys or n_bare + len(keys) <= BACK_PLACE:
        return keys
    return [_named("accents", _folded(keys), language, f"-{_item(keys[0]).id}")]


def _folded(parts: Sequence[_Part]) -> Sequence[_Part]:
    """So few that they fit an open block, if need be in blocks of their own."""
    while len(parts) > BACK_PLACE:
        runs = [parts[start : start + BACK_PLACE] for start in range(0, len(parts), BACK_PLACE)]
        parts = [_range(run) if len(run) > 1 else run[0] for run in runs]
    return parts


def _range(keys: Sequence[_Part], *more: _Part) -> _Block:
    """A block that is named for its first and last key, which is short enough to be said within a cue."""
    # With no spaces round the dash, a voice would say "A" as the article.
    label = f"{_item(keys[0]).label[0]} – {_item(keys[-1]).label[-1]}"
    return _Block(Item(f"block:{label}", label, commands=(BLOCK,)), _folded([*keys, *more]))


def _named(name: str, parts: Sequence[_Part], language: Language, suffix: str = "") -> _Block:
    return _Block(Item(f"block:{name}{suffix}", _label(name, language), commands=(BLOCK,)), parts)


def _label(name: str, language: Language) -> str:
    return str(language.table("items")[f"block-{name}"][0])


def _item(part: _Part) -> Item:
    return part.item if isinstance(part, _Block) else part


def _find(block_id: str, parts: Iterable[_Part]) -> _Block | None:
    for part in parts:
        if isinstance(part, _Block):
            found = part if part.item.id == block_id else _find(block_id, part.parts)
            if found:
                return found
    return None
