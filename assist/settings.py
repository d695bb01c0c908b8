"""Every setting, its default and its limits, and a parser that forgives how the file was saved."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

from acquisition.files.text import as_typed
from assist.errors import UsageError
from stimulus.boards.typed_toml import as_path, load
from stimulus.language import code_of

VERSION = 1
SECRETS = ("password", "alarm_webhook", "heartbeat_url", "webhook")
SWITCH = "switch"  # As the headset, this means that a key or a switch stands in for the blink.
MOST_SALVAGED_LINES = 300  # Each try parses them all, and the alarm is waiting.
_TRUE_WORDS = ("true", "yes", "on")
_FALSE_WORDS = ("false", "no", "off")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
Section = TypeVar("Section")


def _path(text: str) -> str:
    return as_typed(as_path(text)).strip()


def _verbatim() -> Any:
    """Free text, in which every character counts."""
    return field(default="", metadata={"read": str})


def _headset(text: str) -> str:
    """The switch may be written in capitals. A headset's name keeps them, since it may end in a path."""
    name = _path(text)
    return SWITCH if name.lower() == SWITCH else name


def _one_of(*choices: str) -> Any:
    """One of several words, of which the first is the default."""
    return field(default=choices[0], metadata={"choices": choices})


def _between(default: float, least: float, most: float) -> Any:
    """A default of 0 stays allowed: it means "automatic" or "never"."""
    return field(default=default, metadata={"range": (least, most)})


def _like(pattern: str, wanted: str) -> Any:
    """Text that is empty, or fits the pattern."""
    return field(default="", metadata={"pattern": pattern, "wanted": wanted})


def _address() -> Any:
    return _like(r"https?://[^\s/]+\S*", "an address that starts with http:// or https://")


@dataclass(frozen=True)
class BrokerSettings:
    """The section [mqtt]: how to reach the ward's broker, and which bed this is."""

    host: str = _like(r"[\w.:-]+", "a name or an address, with no mqtt:// before it")
    port: int = _between(1883, 1, 65535)
    username: str = _verbatim()
    password: str = _verbatim()
    tls: bool = False
    discovery: bool = True
    bed: str = _like(r"[^/+#\x00-\x1f]{1,100}", "a name without /, + or #")


@dataclass(frozen=True)
class Action:
    """A section [actions.ITEM]: what is sent when that item is selected."""

    topic: str = _like(r"[^+#\x00-\x1f]{1,500}", "a topic without + or #")
    payload: str = _verbatim()
    webhook: str = _address()
    confirm: bool = False


@dataclass(frozen=True)
class Settings:
    """One patient's settings.toml. The file that ships, data/settings.toml, says what each one means."""

    version: int = _between(VERSION, 1, 1000)
    name: str = _verbatim()
    language: str = field(default="en", metadata={"read": lambda text: code_of(as_typed(text))})
    board: str = field(default="needs", metadata={"read": _path})
    stream: str = ""
    headset: str = field(default="", metadata={"read": _headset})
    channels: str = ""
    publish_markers: bool = False
    rule: str = _one_of("adaptive", "vote")
    paradigm: str = _one_of("auto", "single", "matrix")
    preset: str = _one_of("none", "study")
    pace_s: float = _between(0.0, 0.35, 10)
    repetitions: int = _between(0, 1, 200)
    caution: float = _between(3.0, 1, 5)
    fullscreen: bool = True
    record: bool = True
    record_limit_gb: float = _between(20.0, 0, 1e6)
    rest_after_s: float = _between(120.0, 0, 1e9)
    call: str = _one_of("keep-blinking", "six-blinks")
    spoken_cues: bool = False
    words: tuple[str, ...] = ()
    phrases: tuple[str, ...] = ()
    language_model: str = field(default="", metadata={"read": _path})
    voice: str = field(default="", metadata={"read": _path})
    page_lan: bool = False
    page_port: int = _between(8642, 1, 65535)
    alarm_webhook: str = _address()
    alarm_format: str = _one_of("auto", "text", "json")
    heartbeat_url: str = _address()
    signal_alarm_s: float = _between(25.0, 1, 3600)  # The carer is then rung within 30 s.
    mqtt: BrokerSettings = BrokerSettings()
    actions: dict[str, Action] = field(default_factory=dict, metadata={"each": Action})
    pronounce: dict[str, str] = field(default_factory=dict)  # what the voice gets in place of each name


def typed_number(text: str) -> float:
    """A number with a decimal point or comma. The ValueError for any other text says what to type."""
    text = text.strip()
    if _THOUSANDS.fullmatch(text):
        whole = int(text.replace(",", ""))
        raise ValueError(f"It can be read in two ways. Type {whole} or {whole / 1000:g}")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("It must be a number, such as 1800 or 0.5") from None


def checked(spec: Field[Any], value: Any, where: str) -> Any:
    """`value` as this setting's type, or a refusal that begins with `where` and says what would do."""
    kind: Any = type(spec.default)
    if isinstance(value, str):
        try:
            value = _from_text(spec, value)
        except ValueError as error:
            raise UsageError(f"{where} is {value!r}. {error}.") from error
    wanted = _wanted_instead(spec, value)
    if wanted:
        # A refusal reaches the phones and the ward too.
        found = "will not do" if spec.name in SECRETS else f"is {value!r}"
        raise UsageError(f"{where} {found}. It must be {wanted}.")
    return kind(value)


def _from_text(spec: Field[Any], text: str) -> Any:
    """What the text means for this setting, since people put quotes round anything."""
    if "read" in spec.metadata:
        return spec.metadata["read"](text)
    if isinstance(spec.default, tuple):
        return [text]
    plain = as_typed(text).strip()
    word = plain.lower()
    if isinstance(spec.default, str):
        return word if "choices" in spec.metadata else plain
    if isinstance(spec.default, bool):
        return word in _TRUE_WORDS if word in _TRUE_WORDS + _FALSE_WORDS else text
    return typed_number(plain)


def _wanted_instead(spec: Field[Any], value: Any) -> str:
    """A description of what this setting takes, or nothing if `value` will do."""
    kind: Any = type(spec.default)
    limits = spec.metadata
    if kind is bool:
        return "" if isinstance(value, bool) else "true or false"
    if kind is tuple:
        fits = isinstance(value, list) and all(isinstance(entry, str) for entry in value)
        return "" if fits else 'a list, as in ["door", "lamp"]'
    if "choices" in limits:
        return "" if value in limits["choices"] else f"one of {', '.join(limits['choices'])}"
    if kind is str:
        if not isinstance(value, str):
            return "text in quotes"
        if value and "pattern" in limits and not re.fullmatch(limits["pattern"], value):
            return str(limits["wanted"])
        return ""
    least, most = limits["range"]
    in_range = type(value) in (int, float) and (least <= value <= most or value == spec.default)
    if in_range and kind(value) == value:
        return ""
    noun = "whole number" if kind is int else "number"
    return f"a {noun} from {least:g} to {most:g}"


def plain_name(written: str) -> str:
    """A setting's own name, from one that was written with capitals, spaces or hyphens."""
    return re.sub(r"[\s-]+", "_", as_typed(written).strip().lower())


def _line_of(text: str, key: str, value: Any) -> str:
    """As " on line 3", for the line that gives `key` this value. Empty if no line does by itself."""
    for number, line in enumerate(text.split("\n"), 1):
        with suppress(ValueError):
            if key in line and load(line).get(key) == value:
                return f" on line {number}"
    return ""


def _section(kind: type[Section], table: Any, text: str, source: str, prefix: str = "") -> Section:
    """The dataclass `kind` from its table in `text`. `prefix` is the section's name and a dot, as "mqtt."."""
    if not isinstance(table, dict):
        section = prefix.removesuffix(".")
        raise UsageError(f"In {source}, {section} must be a section, as in [{section}].")
    specs = {spec.name: spec for spec in fields(kind)}  # type: ignore[arg-type]
    values: dict[str, Any] = {}
    for written, value in table.items():
        name = plain_name(written)
        if name not in specs:
            hint = _hint(name, specs, prefix)
            raise UsageError(f"{source} has the unknown setting {prefix}{written}. {hint}")
        if name in values:
            raise UsageError(f"{source} gives {prefix}{name} twice. Remove one of them.")
        spec = specs[name]
        if name == "pronounce":
            values[name] = _pronunciations(value, source)
        elif "each" in spec.metadata and isinstance(value, dict):
            each = spec.metadata["each"]
            values[name] = {
                as_typed(key): _section(each, entry, text, source, f"{name}.{key}.")
                for key, entry in value.items()
            }
        elif is_dataclass(spec.default) or "each" in spec.metadata:
            values[name] = _section(type(spec.default), value, text, source, f"{name}.")
        else:
            try:
                values[name] = checked(spec, value, prefix + name)
            except UsageError as error:
                raise UsageError(f"In {source}{_line_of(text, written, value)}, {error}") from error
    return kind(**values)


def _pronunciations(table: Any, source: str) -> dict[str, str]:
    """The section [pronounce]. No entry may be empty, since a word would then go unspoken."""
    example = '"Siobhan" = "shiv awn"'
    if not isinstance(table, dict):
        raise UsageError(f"In {source}, pronounce must be a section: [pronounce], and beneath it {example}.")
    for name, spoken in table.items():
        if name in {spec.name for spec in fields(Settings)}:
            raise UsageError(
                f"{source} has the setting {name} under [pronounce]. It belongs above the first [section]. "
                "If the word is meant, give it a capital."
            )
        if not (isinstance(spoken, str) and spoken.strip() and name.strip()):
            raise UsageError(
                f"In {source}, {name!r} under [pronounce] needs a name and how it sounds, as in {example}."
            )
    return {as_typed(name).strip(): spoken.strip() for name, spoken in table.items()}


def _hint(name: str, specs: dict[str, Field[Any]], prefix: str) -> str:
    if prefix and name in {spec.name for spec in fields(Settings)}:
        return "It belongs above the first [section]."
    nearest = difflib.get_close_matches(name, specs, n=1, cutoff=0)[0]
    return f"Did you mean {nearest}?"


def parse_settings(text: str, source: str) -> Settings:
    """The settings in a file's text, or a UsageError in which `source` names the file."""
    try:
        table = load(text)
    except ValueError as error:
        raise UsageError(f"{source} cannot be read. {error}") from error
    if isinstance(table.get("version"), int) and table["version"] > VERSION:
        raise UsageError(f"{source} is from a newer version of Blinkspeak. Update this one.")
    settings = _section(Settings, table, text, source)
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


def salvaged(text: str) -> Settings:
    """The settings without the one line that spoils them, in English, or else the defaults."""
    lines = text.split("\n")[:MOST_SALVAGED_LINES]
    for left_out in (None, *range(len(lines))):
        kept = [line for number, line in enumerate(lines) if number != left_out]
        with suppress(UsageError):
            return replace(parse_settings("\n".join(kept), ""), language="en")
    return Settings()


def with_options(stored: Settings, given: Mapping[str, Any]) -> Settings:
    """The settings, overruled by the command line's options of the same names."""
    specs = {spec.name: spec for spec in fields(Settings)}
    values = {}
    for name, value in given.items():
        option = "--" + name.removesuffix("_s").replace("_", "-")
        values[name] = checked(specs[name], value, option)
    if values.get("preset", stored.preset) == "study":
        values.setdefault("rule", "vote")
    if "stream" in values or "headset" in values:
        # The stored source is not meant, and neither are the channels of another headset.
        values.setdefault("headset", "")
        values.setdefault("stream", "")
        if values["headset"] != stored.headset:
            values.setdefault("channels", "")
    return replace(stored, **values)
