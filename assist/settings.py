"""Every setting, with its default and its limits, and the ways in which it may be typed."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, Strict

from acquisition.files.text import as_typed
from stimulus.boards.typed_toml import as_path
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


def _mail_address(typed: str) -> str:
    """The bare address, also out of a pasted "Anna <anna@example.org>" or mailto: link."""
    found = re.fullmatch(r"[^<>@]*<([^<>]+)>", typed)
    name, _, domain = re.sub("(?i)^mailto:", "", found[1].strip() if found else typed).rpartition("@")
    with suppress(UnicodeError):
        address = f"{name}@{domain.lower().encode('idna').decode()}"
        if re.fullmatch(r"(?a)[\w!#$%&'*+/=?^`{|}~.-]{1,64}@([\w-]+\.)+[\w-]+", address):
            return address
    raise ValueError("It must be one e-mail address, such as anna@example.org")


def _app_password(typed: str) -> str:
    """Providers show one in groups of four, and it is pasted with the spaces between and round them."""
    plain = as_typed(typed).strip()
    return "".join(plain.split()) if re.fullmatch(r"\w{4}(\s+\w{4}){3,}", plain) else plain


def _server(typed: str) -> str:
    found = re.fullmatch(r"[\w.-]+(?::([1-9]\d{0,4}))?", typed)
    if typed and not (found and int(found[1] or 0) < 2**16):
        raise ValueError("It must be a name, or a name and a port, as in imap.example.org:993")
    return typed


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
    password: str = field(default="", repr=False)
    tls: _Flag = False
    discovery: _Flag = True
    bed: Annotated[_Text, _matching(r"[^/+#\x00-\x1f]{1,100}", "a name without /, + or #")] = ""


@dataclass(frozen=True)
class MailSettings:
    """The section [mail]: the patient's account. Empty servers and username mean the provider's own."""

    address: Annotated[_Text, AfterValidator(lambda typed: typed and _mail_address(typed))] = ""
    password: Annotated[str, AfterValidator(_app_password)] = field(default="", repr=False)
    imap_server: Annotated[_Text, AfterValidator(_server)] = ""
    smtp_server: Annotated[_Text, AfterValidator(_server)] = ""
    username: _Text = ""


@dataclass(frozen=True)
class Correspondent:
    """A section [people.NAME]: somebody whom the patient can write to, and hear from."""

    address: Annotated[_Text, AfterValidator(_mail_address)]
    photo: _Path = ""  # This is relative to the profile.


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
    add_help: _Flag = True
    stream: _Text = ""
    headset: _Headset = ""
    channels: _Text = ""
    publish_markers: _Flag = False
    classifier: Annotated[
        _Text,
        _matching(
            r"lda|lda-svd|dense|blink|\w+(\.\w+)*:\w+", "lda, lda-svd, dense, blink or MODULE:FUNCTION"
        ),
    ] = ""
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
    large_text: _Flag = False
    colours: Annotated[Literal["usual", "light-on-dark", "dark-on-light"], _ANY_CASE] = "usual"
    keyboard: Annotated[Literal["usual", "blocks"], _ANY_CASE] = "usual"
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
    mail: MailSettings = MailSettings()
    people: dict[Annotated[_Text, Field(min_length=1)], Correspondent] = field(default_factory=dict)
    actions: dict[_Text, Action] = field(default_factory=dict)
    pronounce: dict[_Text, _Text] = field(default_factory=dict)  # what the voice gets in place of each name


def changed_names(old: Settings, new: Settings) -> list[str]:
    """The settings and sections that differ."""
    return [spec.name for spec in fields(old) if getattr(old, spec.name) != getattr(new, spec.name)]
