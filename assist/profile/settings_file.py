"""Changes a profile's settings, and leaves the rest of the file, with its comments, as it was."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit

from acquisition.files.text import read_bytes, read_text
from assist.profile.profile import Profile, settings_text, usable_settings
from assist.profile.settings_parser import plain_name
from assist.profile.versions import VersionedFile
from stimulus.boards.typed_toml import strict

_HEADER = re.compile(r"\s*#?\s*\[[^\]]+\]\s*(#.*)?")  # It may be commented out.


def with_value(text: str, name: str, value: object) -> str:
    """The text of usable settings, with one changed. `name` is as "caution" or "mqtt.host".

    A line that is commented out is put in force where it stands, beside its explanation. A dict is a
    whole section whose keys the carer chooses, such as [pronounce].
    """
    typed_lines = text.replace("\r\n", "\n").split("\n")
    # tomlkit reads only strict TOML, so it is given repaired lines, and the typed ones are put back after.
    lines = strict("\n".join(typed_lines)).split("\n")
    typed_of = dict(zip(lines, typed_lines, strict=True))
    if isinstance(value, dict):
        lines = _with_section(lines, name, value)
    else:
        lines = _with_setting(lines, name.split("."), value)
    return "\n".join(typed_of.get(line, line) for line in lines)


def _with_setting(lines: list[str], path: list[str], value: object) -> list[str]:
    for depth in range(1, len(path) + 1):
        lines = _with_entry(lines, path[:depth], is_section=depth < len(path))

    document = tomlkit.parse("\n".join(lines))
    table: Any = document
    for section in path[:-1]:
        table = table[_as_written(table, section)]
    table[_as_written(table, path[-1])] = tomlkit.value(_literal(value))
    return document.as_string().split("\n")


def _with_section(lines: list[str], name: str, entries: dict[str, object]) -> list[str]:
    """The lines, with just these entries in the section. Those that have not changed stay as they are."""
    lines = _with_entry(lines, [name], is_section=True)
    for key, value in entries.items():
        if key not in _entry(lines, [name]):
            candidates = _inserted(lines, f"{_literal(key)} = {_literal(value)}")
            lines = next((each for each in candidates if key in (_entry(each, [name]) or {})), lines)

    document = tomlkit.parse("\n".join(lines))
    table: Any = document[_as_written(document, name)]
    for key, value in entries.items():
        if table.get(key) != value:
            table[key] = tomlkit.value(_literal(value))
    for key in set(table) - set(entries):
        # tomlkit loses its place among dotted keys once one is deleted, so it reads the text afresh.
        document = tomlkit.parse(document.as_string())
        table = document[_as_written(document, name)]
        del table[key]
    return document.as_string().split("\n")


def _literal(value: object) -> str:
    """The value as TOML. It is written as JSON, since tomlkit may use escapes that tomllib refuses."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_literal(each)}" for key, each in value.items()) + " }"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _as_written(table: Mapping[str, Any], name: str) -> str:
    return next((key for key in table if plain_name(key) == name), name)


def _entry(lines: list[str], path: list[str]) -> Any:
    """The value or the section at `path`, or None if there is none or the lines are not TOML."""
    with suppress(tomllib.TOMLDecodeError, KeyError):
        entry = tomllib.loads("\n".join(lines))
        for name in path:
            entry = entry[_as_written(entry, name)]
        return entry
    return None


def _with_entry(lines: list[str], path: list[str], is_section: bool) -> list[str]:
    """The lines, with a line for this setting or section. tomlkit would add one below every comment."""
    if _entry(lines, path) is not None:
        return lines
    name = path[-1]
    if is_section:
        for candidate in _uncommented(lines, rf"\[{name}\]"):
            if _entry(candidate, path) == {}:  # Otherwise it has taken settings from the section above.
                return candidate
        return [*lines, f"[{name}]", ""]
    for candidate in (*_uncommented(lines, rf"{name}\s*="), *_inserted(lines, f"{name} = 0")):
        if _entry(candidate, path) is not None:
            return candidate
    return lines  # The section is an inline table or dotted keys, to which tomlkit can add.


def _uncommented(lines: list[str], pattern: str) -> Iterator[list[str]]:
    """Each way to remove the # from one line that begins with `pattern`."""
    for number, line in enumerate(lines):
        found = re.fullmatch(rf"\s*#\s*({pattern}.*)", line, re.IGNORECASE)
        if found:
            yield [*lines[:number], found[1], *lines[number + 1 :]]


def _inserted(lines: list[str], new_line: str) -> Iterator[list[str]]:
    """Each way to add a line at the end of one section."""
    ends = [number for number, line in enumerate(lines) if _HEADER.fullmatch(line)]
    for end in (*ends, len(lines)):
        while end and not lines[end - 1].strip():
            end -= 1
        yield [*lines[:end], new_line, *lines[end:]]


def is_set(profile: Profile, name: str) -> bool:
    """Whether the file gives this setting, rather than leaving it at its default."""
    return _entry([strict(read_text(profile.settings_path))], name.split(".")) is not None


def with_values(text: str, values: Mapping[str, object]) -> str:
    """The text of usable settings, with all of these changed."""
    for name, value in values.items():
        text = with_value(text, name, value)
    return text


def store_settings(profile: Profile, text: str, based_on: str | None = None) -> None:
    """Make this text the settings, if they are usable. `based_on` is the revision that was edited."""
    usable_settings(text, "the settings")
    VersionedFile(profile.settings_path).replace(text.encode(errors="replace"), based_on)
    profile.keep_good_settings()


def change_settings(profile: Profile, values: Mapping[str, object]) -> None:
    """Change all of these settings or, if one is refused, none."""
    profile.settings()  # Unusable settings are refused before they are edited.
    before = settings_text(read_bytes(profile.settings_path))
    text = with_values(before, values)
    if text == before:
        profile.keep_good_settings()
    else:
        store_settings(profile, text)
