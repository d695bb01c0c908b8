"""Every setting, its default and its limits, and a parser that forgives how the file was saved."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

from assist.errors import UsageError
from stimulus.language import code_of

VERSION = 1
SWITCH = "switch"  # As the headset, this means that a key or a switch stands in for the blink.
MOST_SALVAGED_LINES = 300  # Each try parses them all, and the alarm is waiting.
LONGEST_MENDED_LINE = 2000  # The pattern that mends a line grows slow on a very long one.
_TRUE_WORDS = ("true", "yes", "on")
_FALSE_WORDS = ("false", "no", "off")
_NOT_TOML = (tomllib.TOMLDecodeError, RecursionError, ValueError)
_LOOSE_PAIR = re.compile(
    r"""\s* (?P<key>\w[\w\ '’-]*?) \s*=\s*
    (?: "(?P<quoted>[^"]*)" | (?P<bare>[^\s\#"'\[{][^\#"]*?) )
    (?P<comment>\s*(?:\#.*)?)""",
    re.VERBOSE,
)
Section = TypeVar("Section")


def _headset(text: str) -> str:
    """The switch may be written in capitals. A headset's name keeps them, since it may end in a path."""
    name = text.strip()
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
    username: str = ""
    password: str = ""
    tls: bool = False
    discovery: bool = True
    bed: str = _like(r"[^/+#\x00-\x1f]{1,100}", "a name without /, + or #")


@dataclass(frozen=True)
class Action:
    """A section [actions.ITEM]: what is sent when that item is selected."""

    topic: str = _like(r"[^+#\x00-\x1f]{1,500}", "a topic without + or #")
    payload: str = ""
    webhook: str = _address()
    confirm: bool = False


@dataclass(frozen=True)
class Settings:
    """One patient's settings.toml. The file that ships, data/settings.toml, says what each one means."""

    version: int = _between(VERSION, 1, 1000)
    name: str = ""
    language: str = field(default="en", metadata={"read": code_of})
    board: str = "needs"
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
    language_model: str = ""
    voice: str = ""
    page_lan: bool = False
    page_port: int = _between(8642, 1, 65535)
    alarm_webhook: str = _address()
    alarm_format: str = _one_of("auto", "text", "json")
    heartbeat_url: str = _address()
    signal_alarm_s: float = _between(25.0, 1, 3600)  # The carer is then rung within 30 s.
    mqtt: BrokerSettings = BrokerSettings()
    actions: dict[str, Action] = field(default_factory=dict, metadata={"each": Action})
    pronounce: dict[str, str] = field(default_factory=dict)  # what the voice gets in place of each name


def checked(spec: Field[Any], value: Any, where: str) -> Any:
    """`value` as this setting's type, or a refusal that begins with `where` and says what would do."""
    kind: Any = type(spec.default)
    if isinstance(value, str):
        value = _from_text(spec, value)
    wanted = _wanted_instead(spec, value)
    if wanted:
        raise UsageError(f"{where} is {value!r}. It must be {wanted}.")
    return kind(value)


def _from_text(spec: Field[Any], text: str) -> Any:
    """What the text most likely means for this setting, since people put quotes round anything."""
    if "read" in spec.metadata:
        return spec.metadata["read"](text)
    word = text.strip().lower()
    if isinstance(spec.default, str):
        return word if "choices" in spec.metadata else text.strip()
    if word in _TRUE_WORDS + _FALSE_WORDS:
        return word in _TRUE_WORDS
    with suppress(ValueError):
        return float(word.replace(",", "."))
    return [text] if isinstance(spec.default, tuple) else text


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
    return re.sub(r"[\s-]+", "_", written.strip().lower())


def _section(kind: type[Section], table: Any, source: str, prefix: str = "") -> Section:
    """The dataclass `kind` from its TOML table. `prefix` is the section's name and a dot, as in "mqtt."."""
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
                key: _section(each, entry, source, f"{name}.{key}.") for key, entry in value.items()
            }
        elif is_dataclass(spec.default) or "each" in spec.metadata:
            values[name] = _section(type(spec.default), value, source, f"{name}.")
        else:
            values[name] = checked(spec, value, f"In {source}, {prefix}{name}")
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
    return {name.strip(): spoken.strip() for name, spoken in table.items()}


def _hint(name: str, specs: dict[str, Field[Any]], prefix: str) -> str:
    if prefix and name in {spec.name for spec in fields(Settings)}:
        return "It belongs above the first [section]."
    nearest = difflib.get_close_matches(name, specs, n=1, cutoff=0)[0]
    return f"Did you mean {nearest}?"


def strict_line(line: str) -> str:
    """A line as TOML wants it, with its comment, from one as a person or a word processor left it."""
    try:
        parsed = tomllib.loads(line)
    except _NOT_TOML:
        return _mended(line)
    # In "boards\new.toml" the backslash is a folder's, and no line break.
    if parsed.keys() == {"board"} and re.search(r"(?<!\\)\\[a-z]", line):
        return _mended(line)
    return line


def _mended(line: str) -> str:
    """With straight quotes round both the key and the value, if it is such a pair."""
    line = line.replace("\u00a0", " ").translate(str.maketrans("“”„", '"""'))
    pair = _LOOSE_PAIR.fullmatch(line[:LONGEST_MENDED_LINE])
    if not pair:
        return line
    value = (pair["quoted"] or pair["bare"] or "").replace("\\", "\\\\")
    # TOML allows no control character in a comment, and only plain spaces before one.
    comment = "".join(char if char.isprintable() else " " for char in pair["comment"])
    return f'"{pair["key"]}" = "{value}"{comment}'


def parse_settings(text: str, source: str) -> Settings:
    """The settings in a file's text, or a UsageError in which `source` names the file."""
    try:
        table = tomllib.loads("\n".join(map(strict_line, text.split("\n"))))
    except _NOT_TOML as error:
        raise UsageError(
            f'{source} cannot be read: {error}. A line should look like language = "en".'
        ) from error
    if isinstance(table.get("version"), int) and table["version"] > VERSION:
        raise UsageError(f"{source} is from a newer version of Blinkspeak. Update this one.")
    settings = _section(Settings, table, source)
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
