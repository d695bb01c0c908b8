"""Finds the channel that shows blinks, in a recording that has none with the name of a site near the eyes."""

from acquisition import montage
from acquisition.files.raws import channel_types
from acquisition.files.recording import Recording
from assist.engine.frontend import FrontEnd
from models.blinks.detector import Blink

COMPARED_S = 120.0  # Channels are compared over this long, in which even someone who seldom blinks does so.


def eye_names(recording: Recording, or_any: bool = False) -> list[str]:
    """Its channels' names, with the one that has the largest blinks as `EYE_SITE`. It warns of that.

    A site far from the eyes that shows no blink, such as O1, is taken only with `or_any`.
    """
    names = list(recording.names)
    if montage.has_eye_site(names):
        return names
    raw = recording.raw
    sites = montage.blink_sites(names)
    types = {
        i: kind for i, kind in enumerate(channel_types(recording)) if raw.ch_names[i] not in raw.info["bads"]
    }
    # A horizontal EOG shows glances, and hardly any blink.
    candidates = [i for i, kind in types.items() if kind == "eog" and not montage.is_horizontal(names[i])]
    is_eog = bool(candidates)
    if not is_eog:
        candidates = [i for i, kind in types.items() if kind == "eeg"]
        if sites:  # Only a channel whose name gives no place can be nearer the eyes than they are.
            unplaced = [i for i in candidates if not montage.is_site(names[i])]
            candidates = unplaced and [*map(names.index, sites), *unplaced]
        else:
            candidates = candidates or [i for i, kind in types.items() if kind == "misc"]
    if not candidates:
        return names
    sizes_uv = {i: _blinking_uv(recording, i) for i in candidates}
    best = max(candidates, key=sizes_uv.__getitem__)
    if names[best] not in sites and (sizes_uv[best] or is_eog or (or_any and not sites)):
        recording.warnings.append(
            f"No channel has the name of a site near the eyes, so blinks are looked for on {names[best]}. "
            "To choose another, say which is which, as in --channels Fp1=1,Fp2=2."
        )
        names[best] = montage.EYE_SITE
    return names


def _blinking_uv(recording: Recording, pick: int) -> float:
    """The sizes of one channel's first blinks, added up."""
    samples_uv = recording.read([pick], 0, round(COMPARED_S * recording.rate_hz))
    found = FrontEnd([montage.EYE_SITE], recording.rate_hz).feed(samples_uv)
    return sum(each.amplitude_uv for _, each in found if isinstance(each, Blink))
