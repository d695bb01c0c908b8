"""Finds the channel near the eyes in a recording of any montage."""

import re

from acquisition import montage
from acquisition.files.recording import Recording
from assist.engine.frontend import FrontEnd
from models.blinks.detector import Blink

EYE_SITE = "EOG"
COMPARED_S = 120.0  # Channels are compared over this long, in which even someone who seldom blinks does so.


def name_eye_channel(recording: Recording) -> None:
    """If no name says which channel is near the eyes, take the one with the largest blinks, and warn."""
    names = recording.names
    sites = montage.blink_sites(names)
    if sites and montage.SITE_RANK[sites[0]] <= montage.SITE_RANK[EYE_SITE]:
        return
    raw = recording.raw
    types = {
        i: kind for i, kind in enumerate(raw.get_channel_types()) if raw.ch_names[i] not in raw.info["bads"]
    }
    # A horizontal EOG shows glances, and hardly any blink.
    candidates = [i for i, kind in types.items() if kind == "eog" and not re.match("(?i)h.?eog", names[i])]
    if not candidates and not sites:
        candidates = [i for i, kind in types.items() if kind == "eeg"]
        candidates = candidates or [i for i, kind in types.items() if kind == "misc"]
    if candidates:
        best = max(candidates, key=lambda i: _blinking_uv(recording, i))
        recording.warnings.append(
            f"No channel has the name of a site near the eyes, so blinks are looked for on {names[best]}. "
            "To choose another, rename it to Fp1."
        )
        names[best] = EYE_SITE


def _blinking_uv(recording: Recording, pick: int) -> float:
    """The sizes of one channel's first blinks, added up."""
    samples_uv = recording.read([pick], 0, round(COMPARED_S * recording.rate_hz))
    found = FrontEnd([EYE_SITE], recording.rate_hz).feed(samples_uv)
    return sum(each.amplitude_uv for _, each in found if isinstance(each, Blink))
