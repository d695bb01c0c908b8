"""Which items ask for help, and so must call the carer although their board does not say so."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from stimulus import language
from stimulus.boards.board import BoardSet, Item
from stimulus.boards.typed_toml import plain_spaces

CALL = ":call"
NOTHING_CALLS = (
    "No item on these boards calls the carer, so the patient can call only by the call gesture. "
    'Add an item "Help".'
)


def _words(text: str) -> str:
    """Each word with a space after it, without capitals, accents and marks."""
    letters = unicodedata.normalize("NFKD", plain_spaces(text).casefold())
    bare = "".join(char for char in letters if not unicodedata.combining(char))
    return "".join(f"{word} " for word in re.findall(r"[^\W_]+", bare))


@cache
def _help_pattern() -> re.Pattern[str]:
    """Matches the `_words` of a request for help in any language, as a board need not be in the settings'."""
    cries = []
    urgings = []
    for each in map(language.Language, language.available()):
        cries += [*each.table("items")["help"], each.table("setup")["do_call"]]
        cries += each.table("words")["cries"].split(",")
        urgings += each.table("words")["urging"].split(",")
    cry, urging = ("|".join(set(map(_words, texts)) - {""}) for texts in (cries, urgings))
    return re.compile(f"({urging})*({cry})({cry}|{urging})*")


def always_calls(item: Item) -> bool:
    """Whether all that it shows or says is a request for help. "No help" is none."""
    texts = (text for text in (item.label, item.say) if len(text) < 200)  # A request is short.
    return item.id == "help" or any(_help_pattern().fullmatch(_words(text)) for text in texts)


def with_calls(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with the command to call added to each that `always_calls`."""
    for item in items:
        lacks_call = CALL not in item.commands and always_calls(item)
        yield replace(item, commands=(*item.commands, CALL)) if lacks_call else item


def call_warnings(boards: BoardSet, gains_help: bool) -> list[str]:
    """A warning, if no item that the patient can reach calls, and the session will add none."""
    if gains_help:
        return []
    reached = [boards.home_id]
    for name in reached:
        for item in boards.boards[name].items:
            if CALL in item.commands:
                return []
            if item.opens and item.opens not in reached:
                reached.append(item.opens)
    return [NOTHING_CALLS]
