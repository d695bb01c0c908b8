"""Reads the settings from a file or from options, and words each refusal for a carer."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from acquisition.files.text import as_typed
from assist.errors import UsageError
from assist.settings import VERSION, Action, BrokerSettings, Correspondent, MailSettings, Settings
from stimulus.boards.typed_toml import load

_SETTINGS = TypeAdapter(Settings)
_NAMES = [spec.name for spec in fields(Settings)]
_SECTIONS = {"mqtt": BrokerSettings, "mail": MailSettings, "people": Correspondent, "actions": Action}
_SECRETS = ("password", "alarm_webhook", "heartbeat_url", "webhook")
# What to tell a carer, by the first word of pydantic's type of error.
_ADVICE = {
    "value": "{error}",
    "bool": "It must be true or false",
    "string": "It must be text in quotes",
    "tuple": 'It must be a list, as in ["door", "lamp"]',
    "float": "It must be a number",
    "int": "It must be a whole number",
    "greater": "It must be {ge} or more",
    "less": "It must be {le} or less",
    "literal": "It must be {expected}",
}


def parse_settings(text: str, source: str) -> Settings:
    """The settings in a file's text, or a UsageError in which `source` names the file."""
    try:
        table = _with_plain_names(load(text), source)
    except ValueError as error:
        raise UsageError(f"{source} cannot be read. {error}", cause="settings_unreadable") from error
    if isinstance(table.get("version"), int) and table["version"] > VERSION:
        raise UsageError(
            f"{source} is from a newer version of Blinkspeak. Update this one.", cause="settings_newer"
        )
    _check_pronunciations(table.get("pronounce", {}), source)
    try:
        settings = _SETTINGS.validate_python(table)
    except ValidationError as error:
        # The cause is left out of the log, since pydantic's own message quotes secrets.
        fault = error.errors()[0]
        raise _with_cause(_refusal(fault, table, text, source), fault) from None
    if settings.mqtt.host and not settings.mqtt.bed:
        raise UsageError(
            f'{source} names a broker but no bed. Under [mqtt], add a line such as bed = "bed-1".',
            cause="broker_needs_bed",
        )
    for name, action in settings.actions.items():
        if action.topic and not settings.mqtt.host:
            raise UsageError(
                f"In {source}, the action {name} has a topic, but there is no broker. Give [mqtt] a host.",
                cause="action_needs_broker",
                facts={"item": name},
            )
    addresses = Counter(person.address.lower() for person in settings.people.values())
    for address, count in addresses.items():
        if count > 1:
            raise UsageError(
                f"{source} lists {address} twice under [people]. Give each person an address of their own.",
                cause="people_twice",
                facts={"address": address},
            )
    return settings


def plain_name(written: str) -> str:
    """A setting's own name, from one that was written with capitals, spaces or hyphens."""
    return re.sub(r"[\s-]+", "_", as_typed(written).strip().lower())


def _with_plain_names(table: Any, source: str, path: tuple[str, ...] = ()) -> Any:
    """The table, with each setting under its own name. The names of items, people and words stay."""
    is_too_deep = len(path) > 2  # Nothing lies deeper than [actions.ITEM].
    if not isinstance(table, dict) or path == ("pronounce",) or is_too_deep:
        return table
    renamed = {}
    for written, value in table.items():
        name = written if path in (("actions",), ("people",)) else plain_name(written)
        if name in renamed:
            raise UsageError(
                f"{source} gives {'.'.join((*path, name))} twice. Remove one of them.",
                cause="settings_unreadable",
            )
        renamed[name] = _with_plain_names(value, source, (*path, name))
    return renamed


def _check_pronunciations(table: object, source: str) -> None:
    """No entry may be empty, since a word would then go unspoken."""
    example = '"Siobhan" = "shiv awn"'
    if not isinstance(table, dict):
        raise UsageError(
            f"In {source}, pronounce must be a section: [pronounce], and beneath it {example}.",
            cause="settings_unreadable",
        )
    for name, spoken in table.items():
        if name in _NAMES:
            raise UsageError(
                f"{source} has the setting {name} under [pronounce]. It belongs above the first [section]. "
                "If the word is meant, give it a capital.",
                cause="name_needs_capital",
                facts={"name": name},
            )
        if not (isinstance(spoken, str) and as_typed(spoken).strip() and as_typed(name).strip()):
            raise UsageError(
                f"In {source}, {name!r} under [pronounce] needs a name and how it sounds, as in {example}.",
                cause="settings_unreadable",
            )


def _with_cause(message: str, error: ErrorDetails) -> UsageError:
    """The refusal, with the cause by which a page words it."""
    name = ".".join(part for part in error["loc"] if isinstance(part, str))
    limits = error.get("ctx", {})
    if error["type"] == "unexpected_keyword_argument":
        return UsageError(message, cause="setting_unknown", facts={"name": name})
    if "ge" in limits:
        return UsageError(message, cause="setting_too_small", facts={"setting": name, "least": limits["ge"]})
    if "le" in limits:
        return UsageError(message, cause="setting_too_large", facts={"setting": name, "most": limits["le"]})
    if name == "pace_s":
        return UsageError(message, cause="setting_pace")
    if isinstance(getattr(Settings, name, None), float):
        return UsageError(message, cause="setting_no_number", facts={"setting": name})
    if name.endswith(("webhook", "_url")):
        return UsageError(message, cause="setting_no_address", facts={"setting": name})
    if name.endswith(".address"):
        typed = error["input"] if isinstance(error["input"], str) else ""
        return UsageError(message, cause="mail_address", facts={"address": typed})
    if name.endswith("_server"):
        return UsageError(message, cause="mail_server")
    if name == "mqtt.host":
        return UsageError(message, cause="broker_host")
    return UsageError(message, cause="setting_wrong", facts={"setting": name})


def _refusal(error: ErrorDetails, table: dict[str, Any], text: str, source: str) -> str:
    """A message for the carer, from pydantic's error in this table of the file's text."""
    *sections, name = path = [part for part in error["loc"] if isinstance(part, str)]
    dotted = ".".join(path)
    if error["type"] in ("dataclass_type", "dict_type"):
        return f"In {source}, {dotted} must be a section, as in [{dotted}]."
    if error["type"] == "unexpected_keyword_argument":
        return f"{source} has the unknown setting {dotted}. {_hint(sections, name)}"
    if error["type"] == "missing":
        return f"In {source}, [{'.'.join(sections)}] needs the setting {name}."
    if name == "[key]":
        return f"In {source}, an entry under [{sections[0]}] has no name."
    for section in sections:
        table = table[section]
    return f"In {source}{_line_of(text, name, table[name])}, {dotted} {_fault(error, name, table[name])}"


def _hint(sections: list[str], name: str) -> str:
    if not sections:
        known = _NAMES
    elif name in _NAMES:
        return "It belongs above the first [section]."
    else:
        known = [spec.name for spec in fields(_SECTIONS[sections[0]])]
    return f"Did you mean {difflib.get_close_matches(name, known, n=1, cutoff=0)[0]}?"


def _line_of(text: str, name: str, value: object) -> str:
    """As " on line 3", for the line that gives the setting this value. Empty if no line does by itself."""
    for number, line in enumerate(text.split("\n"), 1):
        with suppress(ValueError):
            if name in plain_name(line) and list(load(line).values()) == [value]:
                return f" on line {number}"
    return ""


def _fault(error: ErrorDetails, name: str, value: object) -> str:
    """What was found and what would do. A secret is left out, since the phones and the ward are told."""
    found = "will not do" if name in _SECRETS else f"is {value!r}"
    advice = _ADVICE.get(error["type"].partition("_")[0], "Check how it is typed")
    return f"{found}. {advice.format(**error.get('ctx', {}))}."


def checked(name: str, value: object, where: str) -> Any:
    """`value` as this setting's type, or a refusal that begins with `where` and says what would do."""
    try:
        return getattr(_SETTINGS.validate_python({name: value}), name)
    except ValidationError as error:
        fault = error.errors()[0]
        raise _with_cause(f"{where} {_fault(fault, name, value)}", fault) from None


def with_options(stored: Settings, given: Mapping[str, object]) -> Settings:
    """The settings, overruled by the command line's options of the same names."""
    values = {
        name: checked(name, value, "--" + name.removesuffix("_s").replace("_", "-"))
        for name, value in given.items()
    }
    if values.get("preset", stored.preset) == "study":
        values.setdefault("rule", "vote")
    if "stream" in values or "headset" in values:
        # The stored source is not meant, and neither are the channels of another headset.
        values.setdefault("headset", "")
        values.setdefault("stream", "")
        if values["headset"] != stored.headset:
            values.setdefault("channels", "")
    return replace(stored, **values)
