"""Finds streams, and reads what they say of themselves."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import pylsl

from acquisition.errors import SourceError
from acquisition.limits import MIN_BLINK_RATE_HZ, check_shape
from acquisition.lsl.identity import Identity
from acquisition.montage import EEG_STREAM_TYPES
from acquisition.units import is_counts

PATIENCE_S = 8.0  # A connector that was started at the same moment has this long to appear.
LOOK_S = 0.9  # In its first half second, liblsl may hear only the newest stream on this machine.
QUICK_LOOK_S = 0.1  # A quick look, for a stream whose first samples must not be missed.
ANSWER_S = 3.0  # A stream that has been found, but takes longer to answer, counts as gone.


class SeveralStreams(SourceError):
    """More than one stream could be meant. Only the user can choose."""

    def __init__(self, streams: list[pylsl.StreamInfo]) -> None:
        self.streams = streams
        super().__init__(
            f"Several streams could be meant: {'; '.join(map(summary, streams))}. "
            "Choose one with --stream, by its name, by its id, or as NAME@COMPUTER.",
            cause="several_sources",
        )


@dataclass(frozen=True)
class Description:
    """What a stream declares. Each tuple has a text for each channel, which may be empty."""

    name: str
    rate_hz: float
    labels: tuple[str, ...]
    units: tuple[str, ...]
    scaling: tuple[str, ...] = ()  # µV in one count, where a stream of counts says so


def summary(info: pylsl.StreamInfo) -> str:
    """A stream in one line, by which a user can tell it from others."""
    return (
        f"{info.name()} ({info.type() or 'no type'}, {info.channel_count()} channels, "
        f"{info.nominal_srate():g} Hz, on {info.hostname()}, id {info.source_id() or 'none'})"
    )


def list_streams() -> list[pylsl.StreamInfo]:
    """All the streams, by name. It takes `LOOK_S`."""
    return sorted(pylsl.resolve_streams(LOOK_S), key=lambda info: info.name())


def watch_streams() -> Iterator[list[pylsl.StreamInfo]]:
    """The streams, ten times a second. One that has just opened shows at once, and the others soon."""
    resolver = pylsl.ContinuousResolver(forget_after=2 * LOOK_S)
    while True:
        seen = pylsl.resolve_streams(QUICK_LOOK_S) + resolver.results()
        by_uid = {info.uid(): info for info in seen}
        yield list(by_uid.values())


def first_seen(name: str, timeout_s: float) -> pylsl.StreamInfo | None:
    """The first stream of this name or id to be seen. It may not be the only one."""
    deadline_s = time.monotonic() + timeout_s
    for seen in watch_streams():
        found = next((info for info in seen if _fits(info, name)), None)
        if found or time.monotonic() > deadline_s:
            break
    return found


def is_signal(info: pylsl.StreamInfo) -> bool:
    """Whether a stream sends numbers, fast enough to show blinks."""
    return info.channel_format() != pylsl.cf_string and info.nominal_srate() >= MIN_BLINK_RATE_HZ


def could_be_eeg(info: pylsl.StreamInfo) -> bool:
    """Whether a stream may be taken for the amplifier's when the user has named none."""
    return is_signal(info) and info.type().lower() in EEG_STREAM_TYPES


def _fits(info: pylsl.StreamInfo, wanted: str | Identity) -> bool:
    if isinstance(wanted, Identity):
        return Identity.of(info) == wanted
    if wanted:
        return wanted in (info.name(), info.source_id(), info.uid(), Identity.of(info).name_at_host)
    return could_be_eeg(info)


def only_match(seen: list[pylsl.StreamInfo], wanted: str | Identity) -> pylsl.StreamInfo | None:
    """The stream that is meant, if it is among these. Refuses a name that several share."""
    found = [info for info in seen if _fits(info, wanted)]
    if len(found) > 1:
        raise SeveralStreams(found)
    return found[0] if found else None


def find(wanted: str | Identity, timeout_s: float | None = None) -> pylsl.StreamInfo:
    """The one stream with this name, id or identity or, given none, the one that could be EEG."""
    deadline_s = time.monotonic() + (PATIENCE_S if timeout_s is None else timeout_s)
    while True:
        seen = list_streams()
        # A headset's connector may give its motion and its pulse the name and the id of its EEG.
        if found := only_match(list(filter(could_be_eeg, seen)), wanted) or only_match(seen, wanted):
            return found
        if time.monotonic() > deadline_s:
            raise _not_found(wanted, seen)


def _not_found(wanted: str | Identity, seen: list[pylsl.StreamInfo]) -> SourceError:
    here = f"These are here: {'; '.join(map(summary, seen))}." if seen else "No stream is here."
    advice = f"{here} Start the amplifier's LSL connector; if it runs on another computer, add --lan."
    if not wanted:
        return SourceError(f"Found no EEG stream. {advice}", cause="no_stream")
    if isinstance(wanted, str):
        return SourceError(
            f"Found no stream named {wanted}. {advice}", cause="stream_missing", facts={"name": wanted}
        )
    names = [wanted.name_for(Identity.of(info)) for info in seen if is_signal(info)]
    options = " or ".join(f'--stream "{name}"' for name in dict.fromkeys(names)) or "--stream NAME"
    return SourceError(
        f"Found no stream named {wanted.name} with the id {wanted.source_id or 'none'} on {wanted.host}, "
        f"which is this patient's. Any other may be another patient's. {advice} If the amplifier has been "
        f"replaced, choose the new one in the set-up, or name it with {options}.",
        cause="stream_missing",
        facts={"name": wanted.name},
    )


def describe(inlet: pylsl.StreamInlet) -> Description:
    """Ask a stream for its labels and units. One beyond the limits is refused."""
    info = inlet.info(timeout=ANSWER_S)  # Only the inlet's copy has the labels.
    count = info.channel_count()
    check_shape(f"The stream {info.name()}", count, info.nominal_srate() or 1)
    desc = info.desc()
    channels = []
    channel = desc.child("channels").child("channel")
    for _ in range(count):
        channels.append(channel)
        channel = channel.next_sibling("channel")
    shared_unit = desc.child_value("unit") or desc.child("channels").child_value("unit")
    units = tuple(channel.child_value("unit") or shared_unit for channel in channels)
    labels = tuple(channel.child_value("label") or channel.child_value("name") for channel in channels)
    scaling: tuple[str, ...] = ()
    if any(map(is_counts, units)):
        scaling = tuple(channel.child_value("scaling_factor") for channel in channels)
    return Description(info.name(), info.nominal_srate(), labels, units, scaling)
