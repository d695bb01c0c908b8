"""Finds a recording's cues, among its markers and on its trigger channels."""

import re

import numpy as np

from acquisition.files.recording import Recording
from acquisition.markers import CueCodes, Marker, by_type, cues_of, richest
from acquisition.triggers import as_lines, codes_of_levels, is_trigger
from acquisition.units import UV_PER_V

_BLOCK_SAMPLES = 2**18  # A trigger channel is read in blocks, so that a whole night needs little memory.


def find_cues(recording: Recording, codes: CueCodes) -> None:
    """Set its `triggers`, and its `cues` from the one origin that has the richest."""
    kinds = recording.raw.get_channel_types()
    recording.triggers = [
        i for i, name in enumerate(recording.names) if kinds[i] == "stim" or is_trigger(name)
    ]
    origins = {f"the {kind} markers": markers for kind, markers in by_type(recording.markers).items()}
    channels = {f"the channel {recording.names[i]}": [i] for i in recording.triggers}
    # Neuromag's STI001, STI002 and so on are one line each, and their sum may not have been kept.
    lines = [i for i in recording.triggers if re.fullmatch(r"(?i)sti ?00[1-8]", recording.names[i])]
    if len(lines) > 1:
        channels["the trigger lines"] = lines
    triggered = {origin: _trigger_markers(recording, picks) for origin, picks in channels.items()}
    cues = {
        origin: cues_of(found, recording.rate_hz, codes) for origin, found in (origins | triggered).items()
    }
    best = richest(cues)
    recording.cues = cues[best]
    recording.n_listed_codes = len(codes.listed)
    # The markers of every trigger channel are listed only where it is not known which has the cues.
    shown = [origin for origin in triggered if origin == best or not recording.cues]
    recording.markers = recording.markers + [marker for origin in shown for marker in triggered[origin]]
    # Single lines, and markers that repeat the trigger channel, tell nothing new.
    onsets = {sample + lag for sample, _ in recording.cues for lag in range(-2, 3)}
    for origin, found in cues.items():
        if others := sum(sample not in onsets for sample, _ in found):
            recording.warnings.append(
                f"The cues are taken from {best}, and not from {origin} ({others} left out)."
            )


def trigger_levels(recording: Recording, pick: int, start: int = 0, stop: int | None = None) -> np.ndarray:
    """A trigger channel's own numbers, whatever unit its file gives them."""
    values = recording.raw.get_data([pick], start, stop, verbose="error")[0]
    if recording.raw.get_channel_types([pick]) == ["stim"]:
        return np.asarray(values)
    values = np.nan_to_num(values * recording.scale_uv[pick])
    # Codes that were stored as volts are millions now. BioSemi's status is as large, but never so round.
    volts = values / UV_PER_V
    return np.asarray(
        volts if np.abs(values).max() > 2**16 and np.allclose(volts, volts.round(), 0, 0.01) else values
    )


def _trigger_markers(recording: Recording, picks: list[int]) -> list[Marker]:
    """Each code on one channel, or on several that are a line each."""

    def lines_from(start: int) -> np.ndarray:
        stop = min(start + _BLOCK_SAMPLES, recording.n_samples)
        rows = {pick: as_lines(trigger_levels(recording, pick, start, stop)) for pick in picks}
        if len(picks) == 1:
            return rows[picks[0]]
        return np.asarray(sum((rows[pick] > 0) << (int(recording.names[pick][-1]) - 1) for pick in picks))

    blocks = map(lines_from, range(0, recording.n_samples, _BLOCK_SAMPLES))
    return [(sample, str(code)) for sample, code in codes_of_levels(blocks, recording.rate_hz)]
