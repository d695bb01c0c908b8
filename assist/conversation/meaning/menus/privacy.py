"""Private mode, forgetting the last message, and whether phones may show the drafts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from assist.conversation.meaning.menus.stack import Effect, Entry, Menu, Menus
from assist.conversation.meaning.reply import Reply


def privacy_menu(menus: Menus, last_message: str, forget: Callable[[], Reply]) -> Menu:
    """Forget shows the message that it means, since an apology or a restart may have come between."""
    is_on = menus.privacy.is_on
    effects: dict[str, Effect] = {
        "private-off" if is_on else "private-on": partial(_switch, menus, not is_on)
    }
    if last_message:
        title = menus.language.text("confirm_forget")
        effects["forget"] = partial(menus.confirm, title, forget, menus.pages(last_message)[0])
    effects["consent"] = partial(menus.open, partial(consent_menu, menus, menus.close))
    entries = [(menus.item(name), effect) for name, effect in effects.items()]
    return Menu("privacy", menus.item("privacy").label, [*entries, menus.go_back])


def _switch(menus: Menus, is_on: bool) -> Reply:
    menus.privacy = replace(menus.privacy, is_on=is_on)
    menus.desk.sentence = menus.desk.sentence.set_aside()  # Words that wait must not cross the line.
    menus.close()
    return menus.told("private-on", "private_is_on") if is_on else menus.told("private-off", "private_is_off")


def consent_menu(menus: Menus, close: Callable[[], None]) -> Menu:
    """Whoever does not know has not agreed."""

    def answer(shows_drafts: bool) -> Reply:
        menus.privacy = replace(menus.privacy, shows_drafts=shows_drafts)
        close()
        return menus.told("consent", "drafts_shown" if shows_drafts else "drafts_hidden")

    refuse = partial(answer, False)
    entries: list[Entry] = [*menus.yes_no(partial(answer, True), refuse), (menus.item("dont-know"), refuse)]
    return Menu("consent", menus.language.text("consent"), entries)
