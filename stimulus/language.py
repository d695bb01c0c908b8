"""The words that the patient and the carer see and hear: one file in `data/languages` for each language."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from stimulus.errors import BoardError

ENGLISH = "en"
# English lines would be wrong in these tables, and not merely foreign.
_NEVER_BORROWED = ("words", "prediction", "licences")


def available() -> list[str]:
    """The codes of the languages that ship, such as `en`."""
    names = (file.name for file in (files("blinkspeak_data") / "languages").iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


@cache
def language_tag(typed: str) -> str:
    """The standard BCP 47 tag: "pt_br.UTF-8" gives "pt-BR", and "deu" gives "de". Empty if there is none."""
    import langcodes

    try:
        tag = langcodes.get(re.split("[.@]", typed.strip())[0])  # A POSIX locale goes on with its encoding.
    except ValueError:
        return ""
    # "mul" and "zxx" stand for several languages and for none. A code that nobody knows is kept, so that
    # the carer is told that it has no voice.
    is_one_language = tag.language not in ("mul", "zxx") and re.fullmatch("[a-z]{2,3}", tag.language or "")
    return tag.to_tag() if is_one_language else ""


def code_of(typed: str) -> str:
    """The code of the language that "DE", "de-AT", "de_DE.UTF-8" or "Deutsch" means, or else `typed`."""
    codes = available()
    if typed in codes:
        return typed
    # A file for the region, such as pt-br.toml, comes before the file for the whole language.
    tag = f"{language_tag(typed).lower()}-"
    fitting = [code for code in codes if tag.startswith(f"{code}-")]
    named = [code for code in codes if Language(code).name.lower() == typed.strip().lower()]
    return max(fitting or named, key=len, default=typed)


@cache
def _tables(code: str) -> dict[str, Any]:
    return tomllib.loads((files("blinkspeak_data") / "languages" / f"{code}.toml").read_text("utf-8-sig"))


class Language:
    """The texts of one language. A line that its file lacks is taken from English."""

    def __init__(self, code: str = ENGLISH) -> None:
        self.code = code_of(code)
        if self.code not in available():
            raise BoardError(f"There is no language {code!r}. Choose one of {', '.join(available())}.")

    @property
    def name(self) -> str:
        """What the language calls itself, such as "Deutsch"."""
        return str(_tables(self.code).get("writing", {}).get("name", self.code))

    @property
    def voices(self) -> dict[str, str]:
        """A description of each Piper voice that is offered, by its name. The first is the usual one."""
        return dict(_tables(self.code).get("voices", {}))

    @property
    def code_page(self) -> str:
        """What an old Windows program may have saved this language in.

        A few words are too little to tell one code page from another, and "Sí" would be said as "Sķ".
        """
        return str(self.table("writing")["code_page"])

    def table(self, name: str) -> dict[str, Any]:
        """One table of the language's file, such as `screen`, `items` or `boards`."""
        fallback = _tables(ENGLISH)[name]
        if name in _NEVER_BORROWED:
            fallback = {key: type(value)() for key, value in fallback.items()}
        return {**fallback, **_tables(self.code).get(name, {})}

    def words(self, name: str) -> list[str]:
        """One of the lists in the table `words`. It is empty if the language's file lacks it."""
        return str(self.table("words")[name]).split()

    def text(self, key: str, **values: object) -> str:
        """A text of the table `screen`, with `values` in its placeholders."""
        return str(self.table("screen")[key]).format(**values)
