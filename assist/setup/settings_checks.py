"""Tries changed settings on the code that a session will give them to, before they are saved."""

import http.client
import ipaddress
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pylsl

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.headsets import Headset
from acquisition.lsl import discovery
from assist.engine.frontend import channels_for
from assist.errors import REFUSALS, UsageError
from assist.fetching.pretrained import absolute, fetch_model, fetch_voice
from assist.profile import models
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.settings import SWITCH, Settings, changed_names
from assist.source import known_sources
from models.classifiers.own import OwnClassifier
from models.model import Model
from stimulus.language import Language


def check_changes(profile: Profile, old: Settings, new: Settings) -> None:
    """Refuse a change that a session could not use. An older fault holds up no other change.

    Nothing is sent to any address, and no user's code is run.
    """
    for check in dict.fromkeys(_CHECKS[name] for name in changed_names(old, new) if name in _CHECKS):
        check(profile, new)


def _board(profile: Profile, settings: Settings) -> None:
    open_boards(settings.board, Language(settings.language), profile.folder)


def _source(profile: Profile, settings: Settings) -> None:
    mapping = montage.parse_mapping(settings.channels)
    labels = _labels(profile.folder, settings)
    old = profile.last_good_settings()
    # Another headset is calibrated anew, so the present calibration must not stand in its way.
    is_same = (old.headset, old.stream) == (settings.headset, settings.stream)
    model = models.installed(profile) if labels and is_same else Model()
    try:
        if labels:
            names = montage.with_eye_site(montage.rename(labels, mapping, "The headset"))
            channels_for(names, model, "The headset")
    except SourceError as error:
        raise UsageError(str(error), cause="channels_do_not_fit", facts={"count": len(labels)}) from error


def _labels(folder: Path, settings: Settings) -> Sequence[str]:
    """Of the source's channels. A switch has none, and those of a stream that is off cannot be known."""
    if settings.headset:
        return () if settings.headset == SWITCH else Headset(settings.headset).labels
    with suppress(SourceError, RuntimeError):  # pylsl's errors are of the second kind.
        stream = discovery.find(known_sources.stream_named(folder, settings.stream) or settings.stream, 0)
        return discovery.describe(pylsl.StreamInlet(stream)).labels
    return ()


def _classifier(profile: Profile, settings: Settings) -> None:
    network = models.installed(profile).network
    if isinstance(network, OwnClassifier):
        network.require_named(settings.classifier)


def _downloads(name: str, find: Callable[..., Path]) -> Callable[[Profile, Settings], None]:
    def check(profile: Profile, settings: Settings) -> None:
        try:
            if value := getattr(settings, name):
                find(absolute(value, profile.folder), download=False)
        except REFUSALS as error:
            raise UsageError(str(error), cause="setting_not_fetched", facts={"name": value}) from error

    return check


def _address(name: str, address: str) -> None:
    """The message leaves the address out, since it is often its own password."""
    try:
        if address:
            parts = urlsplit(address)
            # These raise what they would raise when the alarm is sent.
            http.client.HTTPConnection(parts.hostname or " ", parts.port or 0).host.encode("idna")
    except (ValueError, http.client.InvalidURL):
        raise UsageError(
            f"{name} has no valid host and port. In a password, write /, ? and # as %2F, %3F and %23.",
            cause="setting_no_address",
            facts={"setting": name},
        ) from None


def _actions(_: Profile, settings: Settings) -> None:
    for name, action in settings.actions.items():
        _address(f"actions.{name}.webhook", action.webhook)


def _broker(_: Profile, settings: Settings) -> None:
    host = settings.mqtt.host
    try:
        host.encode("idna")
        if ":" in host:
            ipaddress.IPv6Address(host)
    except ValueError as error:
        raise UsageError(
            f"The broker's host cannot be {host}. A port goes on a line of its own under [mqtt].",
            cause="broker_host",
        ) from error


# The types in assist.settings say all that there is to check of the others.
_CHECKS: dict[str, Callable[[Profile, Settings], None]] = {
    "board": _board,
    "language": _board,
    "stream": _source,
    "headset": _source,
    "channels": _source,
    "classifier": _classifier,
    "voice": _downloads("voice", fetch_voice),
    "language_model": _downloads("language_model", fetch_model),
    "alarm_webhook": lambda _, settings: _address("alarm_webhook", settings.alarm_webhook),
    "heartbeat_url": lambda _, settings: _address("heartbeat_url", settings.heartbeat_url),
    "actions": _actions,
    "mqtt": _broker,
}
