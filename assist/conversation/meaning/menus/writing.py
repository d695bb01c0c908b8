"""What More on the keyboard leads to: changing a word, clearing, and the other drafts."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from assist.conversation.meaning.drafts import Draft
from assist.conversation.meaning.menus.stack import Effect, Entry, Menu, Menus
from assist.conversation.meaning.reply import Reply
from assist.conversation.meaning.speller import SPELLING
from stimulus.boards.board import Item

MOST_PARTS = 9  # Three choices then find any word among 700.
END_WORDS = 3  # A long part of the draft is shown by so many of its first and last words.
OPENING_CHARACTERS = 40  # A draft is known by so much of its beginning.


def more_menu(menus: Menus, privacy: Effect, is_answering: bool) -> Menu:
    """While a question is being answered, the other drafts are out of reach."""
    desk = menus.desk
    draft = desk.draft
    effects: dict[str, Effect] = {}
    if draft.words:
        effects["change-word"] = partial(_narrow, menus, draft.words)
        effects["hear"] = partial(_hear, menus)
    if draft.whole:
        effects["clear"] = partial(
            menus.confirm, menus.language.text("confirm_clear"), partial(_clear, menus)
        )
    if not is_answering and (draft.whole or draft.to):
        effects["new-draft"] = partial(take_up, menus, Draft())
    if not is_answering and desk.shelved:
        effects["drafts"] = partial(menus.open, partial(_drafts_menu, menus, 0))
    effects["privacy"] = privacy
    entries = [(menus.item(name), effect) for name, effect in effects.items()]
    return Menu("more", "", [*entries, menus.go_back])


def take_up(menus: Menus, draft: Draft) -> None:
    """Put this draft on the keyboard."""
    menus.desk.take_up(draft)
    menus.trail.open(SPELLING)
    menus.close()


def _hear(menus: Menus) -> Reply:
    return Reply(menus.item("hear"), menus.written(menus.desk.draft.whole).strip(), is_private=True)


def _clear(menus: Menus) -> None:
    menus.desk.draft = replace(menus.desk.draft, text="", after="")
    menus.close()


def _narrow(menus: Menus, words: Sequence[re.Match[str]]) -> None:
    menus.open(partial(_words_menu, menus, words))


def _replace(menus: Menus, word: re.Match[str]) -> None:
    menus.desk.draft = menus.desk.draft.without(word)
    menus.close()


def _words_menu(menus: Menus, words: Sequence[re.Match[str]]) -> Menu:
    """A few words one by one, and more of them in parts. An id has the numbers of its words in the draft."""
    draft = menus.desk.draft
    written = menus.written(draft.whole)
    n_parts = len(words) if len(words) <= MOST_PARTS else min(math.isqrt(len(words)) + 1, MOST_PARTS)
    size = math.ceil(len(words) / n_parts)
    first = 1 + sum(word.start() < words[0].start() for word in draft.words)
    entries: list[Entry] = []
    for start in range(0, len(words), size):
        part = words[start : start + size]
        shown = written[part[0].start() : part[-1].end()].split()
        if len(shown) > 2 * END_WORDS + 1:
            shown[END_WORDS:-END_WORDS] = ["…"]
        item = Item(f"words-{first + start}-{first + start + len(part) - 1}", " ".join(shown))
        entries.append((item, partial(_narrow, menus, part) if part[1:] else partial(_replace, menus, *part)))
    return Menu("words", menus.language.text("which_word"), [*entries, menus.go_back])


def _drafts_menu(menus: Menus, start: int) -> Menu:
    entries = []
    for number, draft in enumerate(menus.desk.shelved, 1):
        label = textwrap.wrap(menus.written(draft.whole), OPENING_CHARACTERS)[0]
        label += "…" if len(label) < len(draft.whole.strip()) else ""
        if draft.to:
            label = f"{menus.language.text('letter_to', name=menus.person(draft.to).name)}: {label}"
        entries.append((Item(f"draft-{number}", label), partial(take_up, menus, draft)))
    return Menu(
        "drafts", menus.item("drafts").label, menus.listed(entries, start, partial(_drafts_menu, menus))
    )
