"""The session's heartbeat, with the signal as the carer's page draws it."""

from collections.abc import Iterable

import numpy as np

from acquisition.quality import Contact
from assist.engine.engine import Engine
from assist.messages import Progress
from models.conditioning import FRAME_HZ

TRACE_S = 8


def progress_of(engine: Engine, blinks_s: Iterable[float]) -> Progress:
    """The trace is of the best electrode, at half the frames' rate."""
    contacts = [Contact(code) for code in engine.contacts]
    leads = sorted(engine.lead_channels, key=contacts.__getitem__) if contacts else []
    trace_uv = engine.front.frames[leads[0], -TRACE_S * FRAME_HZ :][::-2][::-1] if leads else np.empty(0)
    ago_s = (round(engine.time_s - at_s, 2) for at_s in blinks_s)
    return Progress(
        engine.time_s,
        electrodes=tuple(zip(engine.names, map(str, contacts), strict=False)),
        trace_uv=tuple(np.nan_to_num(trace_uv).round().tolist()),
        blinks_ago_s=tuple(each for each in ago_s if 0 <= each < TRACE_S),
    )
