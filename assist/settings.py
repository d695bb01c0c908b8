"""Every setting, with its default and its limits, and the ways in which it may be typed."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, Strict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from acquisition.files.text import as_typed
from assist.errors import UsageError
from stimulus.boards.typed_toml import as_path, load
from stimulus.language import code_of

VERSION = 1
SWITCH = "switch"  # As the headset, this means that a key or a switch stands in for the blink.


def typed_number(text: str) -> float:
    """A number with a decimal point or comma. The ValueError for any other text says what to type."""
    text = as_typed(text).strip()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        whole = int(text.replace(",", ""))
        raise ValueError(f"It can be read in two ways. Type {whole} or {whole / 1000:g}")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("It must be a number, such as 1800 or 0.5") from None


def _number(value: object) -> object:
    """People put quotes round anything. And 2.0 will do for a whole number."""
    number = typed_number(value) if isinstance(value, str) else value
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _pace(pace_s: float) -> float:
    if pace_s and not 0.35 <= pace_s <= 10:
        raise ValueError("It must be from 0.35 to 10, or 0 for the calibration's pace")
    return pace_s


def _matching(pattern: str, wanted: str) -> AfterValidator:
    """For text that is empty, or fits the pattern."""

    def check(text: str) -> str:
        if text and not re.fullmatch(pattern, text):
            raise ValueError(f"It must be {wanted}")
        return text

    return AfterValidator(check)


_ANY_CASE = BeforeValidator(
    lambda value: as_typed(value).strip().lower() if isinstance(value, str) else value
)
_Flag = Annotated[bool, _ANY_CASE]
_Number = Annotated[float, Strict(), BeforeValidator(_number)]
_Whole = Annotated[int, Strict(), BeforeValidator(_number)]
# A plain `str` is free text, in which every character counts. These lose what a word processor adds unseen.
_Text = Annotated[str, AfterValidator(lambda text: as_typed(text).strip())]
_Path = Annotated[str, AfterValidator(lambda text: as_typed(as_path(text)).strip())]
_Address = Annotated[
    _Text, _matching(r"https?://[^\s/]+\S*", "an address that starts with http:// or https://")
]
_Texts = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
# The switch may be written in capitals. A headset's name keeps them, since it may end in a path.
_Headset = Annotated[_Path, AfterValidator(lambda name: SWITCH if name.lower() == SWITCH else name)]


@dataclass(frozen=True)
class BrokerSettings:
    """The section [mqtt]: how to reach the ward's broker, and which bed this is."""

    host: Annotated[_Text, _matching(r"[\w.:-]+", "a name or an address, with no mqtt:// before it")] = ""
    port: Annotated[_Whole, Field(ge=1, le=65535)] = 1883
    username: str = ""
    password: str = ""
    tls: _Flag = False
    discovery: _Flag = True
    bed: Annotated[_Text, _matching(r"[^/+#\x00-\x1f]{1,100}", "a name without /, + or #")] = ""


@dataclass(frozen=True)
class Action:
    """A section [actions.ITEM]: what is sent when that item is selected."""

    topic: Annotated[_Text, _matching(r"[^+#\x00-\x1f]{1,500}", "a topic without + or #")] = ""
    payload: str = ""
    webhook: _Address = ""
    confirm: _Flag = False


@dataclass(frozen=True)
class Settings:
    """One patient's settings.toml. The file that ships, data/settings.toml, says what each one means."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    version: Annotated[_Whole, Field(ge=1)] = VERSION
    name: str = ""
    language: Annotated[_Text, AfterValidator(code_of)] = "en"
    board: _Path = "needs"
    stream: _Text = ""
    headset: _Headset = ""
    channels: _Text = ""
    publish_markers: _Flag = False
    rule: Annotated[Literal["adaptive", "vote"], _ANY_CASE] = "adaptive"
    paradigm: Annotated[Literal["auto", "single", "matrix"], _ANY_CASE] = "auto"
    preset: Annotated[Literal["none", "study"], _ANY_CASE] = "none"
    pace_s: Annotated[_Number, AfterValidator(_pace)] = 0.0
    repetitions: Annotated[_Whole, Field(ge=0, le=200)] = 0
    caution: Annotated[_Number, Field(ge=1, le=5)] = 3.0
    fullscreen: _Flag = True
    record: _Flag = True
    record_limit_gb: Annotated[_Number, Field(ge=0, le=10**6)] = 20.0
    rest_after_s: Annotated[_Number, Field(ge=0, le=10**9)] = 120.0
    call: Annotated[Literal["keep-blinking", "six-blinks"], _ANY_CASE] = "keep-blinking"
    spoken_cues: _Flag = False
    words: _Texts = ()
    phrases: _Texts = ()
    language_model: _Path = ""
    voice: _Path = ""
    page_lan: _Flag = False
    page_port: Annotated[_Whole, Field(ge=1, le=65535)] = 8642
    alarm_webhook: _Address = ""
    alarm_format: Annotated[Literal["auto", "text", "json"], _ANY_CASE] = "auto"
    heartbeat_url: _Address = ""
    signal_alarm_s: Annotated[_Number, Field(ge=1, le=3600)] = 25.0  # The carer is then rung within 30 s.
    mqtt: BrokerSettings = BrokerSettings()
    actions: dict[_Text, Action] = field(default_factory=dict)
    pronounce: dict[_Text, _Text] = field(default_factory=dict)  # what the voice gets in place of each name


_SETTINGS = TypeAdapter(Settings)
_NAMES = [spec.name for spec in fields(Settings)]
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
        raise UsageError(f"{source} cannot be read. {error}") from error
    if isinstance(table.get("version"), int) and table["version"] > VERSION:
        raise UsageError(f"{source} is from a newer version of Blinkspeak. Update this one.")
    _check_pronunciations(table.get("pronounce", {}), source)
    try:
        settings = _SETTINGS.validate_python(table)
    except ValidationError as error:
        # The cause is left out of the log, since pydantic's own message quotes secrets.
        raise UsageError(_refusal(error.errors()[0], table, text, source)) from None
    if settings.mqtt.host and not settings.mqtt.bed:
        raise UsageError(
            f'{source} names a broker but no bed. Under [mqtt], add a line such as bed = "bed-1".'
        )
    for name, action in settings.actions.items():
        if action.topic and not settings.mqtt.host:
            raise UsageError(
                f"In {source}, the action {name} has a topic, but there is no broker. Give [mqtt] a host."
            )
    return settings


def plain_name(written: str) -> str:
    """A setting's own name, from one that was written with capitals, spaces or hyphens."""
    return re.sub(r"[\s-]+", "_", as_typed(written).strip().lower())


def _with_plain_names(table: Any, source: str, path: tuple[str, ...] = ()) -> Any:
    """The table, with each setting under its own name. The names of items and of words stay as they are."""
    is_too_deep = len(path) > 2  # Nothing lies deeper than [actions.ITEM].
    if not isinstance(table, dict) or path == ("pronounce",) or is_too_deep:
        return table
    renamed = {}
    for written, value in table.items():
        name = written if path == ("actions",) else plain_name(written)
        if name in renamed:
            raise UsageError(f"{source} gives {'.'.join((*path, name))} twice. Remove one of them.")
        renamed[name] = _with_plain_names(value, source, (*path, name))
    return renamed


def _check_pronunciations(table: object, source: str) -> None:
    """No entry may be empty, since a word would then go unspoken."""
    example = '"Siobhan" = "shiv awn"'
    if not isinstance(table, dict):
        raise UsageError(f"In {source}, pronounce must be a section: [pronounce], and beneath it {example}.")
    for name, spoken in table.items():
        if name in _NAMES:
            raise UsageError(
                f"{source} has the setting {name} under [pronounce]. It belongs above the first [section]. "
                "If the word is meant, give it a capital."
            )
        if not (isinstance(spoken, str) and as_typed(spoken).strip() and as_typed(name).strip()):
            raise UsageError(
                f"In {source}, {name!r} under [pronounce] needs a name and how it sounds, as in {example}."
            )


def _refusal(error: ErrorDetails, table: dict[str, Any], text: str, source: str) -> str:
    """A message for the carer, from pydantic's error in this table of the file's text."""
    *sections, name = path = [part for part in error["loc"] if isinstance(part, str)]
    dotted = ".".join(path)
    if error["type"] in ("dataclass_type", "dict_type"):
        return f"In {source}, {dotted} must be a section, as in [{dotted}]."
    if error["type"] == "unexpected_keyword_argument":
        return f"{source} has the unknown setting {dotted}. {_hint(sections, name)}"
    for section in sections:
        table = table[section]
    return f"In {source}{_line_of(text, name, table[name])}, {dotted} {_fault(error, name, table[name])}"


def _hint(sections: list[str], name: str) -> str:
    if not sections:
        known = _NAMES
    elif name in _NAMES:
        return "It belongs above the first [section]."
    else:
        known = [spec.name for spec in fields(BrokerSettings if sections == ["mqtt"] else Action)]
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
        raise UsageError(f"{where} {_fault(error.errors()[0], name, value)}") from None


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
