"""Measures and judges the answers that a session finds in the stream of a connector."""

import json
import subprocess
import tempfile
from itertools import product
from typing import Any

import numpy as np

from testbed import connectors
from testbed.bedside import COMMAND

# A blink that peaks within this time after a cue is its answer.
ANSWER_WITHIN_S = 1.5
# A sound session finds at least so many answers, and times each of them this well.
MIN_ANSWERS = 3
TIMING_TOLERANCE_MS = 60
# The size that it finds lies in this range, as a share of the true size.
SIZE_RANGE = (0.8, 1.2)
# Where a stream does not say how large a count is, the size of a blink can only be guessed.
GUESSED_SIZE_RANGE = (0.4, 2.5)


def connector_result(name: str) -> dict[str, float]:
    """Follows the connector's cues for a while, and measures the answers that the session finds."""
    connector = connectors.CONNECTORS[name]
    command = [COMMAND, "run", "--stream", connectors.NAME, "--markers", connectors.CUES]
    if connector.channels:
        command += ["--channels", connector.channels]
    with tempfile.TemporaryDirectory() as profile, connectors.playing(name):
        options = ["--profile", profile, "--duration", f"{connector.listen_s}", "--headless", "--json"]
        run = subprocess.run([*command, *options], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return measured([json.loads(line) for line in run.stdout.splitlines()])


def measured(events: list[dict[str, Any]]) -> dict[str, float]:
    """From a session's events: its answers' number, worst timing error and median size, and lost signals."""
    cues_s = [event["time_s"] for event in events if event.get("code") == connectors.CODE]
    blinks = [event for event in events if event["event"] == "blink"]
    errors_s = []
    sizes_uv = []
    for cue_s, blink in product(cues_s, blinks):
        latency_s = blink["time_s"] - cue_s
        if 0 < latency_s < ANSWER_WITHIN_S:
            errors_s.append(latency_s - connectors.LATENCY_S)
            sizes_uv.append(blink["amplitude_uv"])
    return {
        "answers": len(errors_s),
        "timing_error_ms": 1000 * max(errors_s, key=abs),
        "size_uv": np.median(sizes_uv),
        "losses": sum(event.get("state") == "lost" for event in events),
    }


def is_sound(name: str, result: dict[str, float]) -> bool:
    """Whether what was `measured` of this connector is what it sent."""
    least, most = SIZE_RANGE if connectors.CONNECTORS[name].size_is_known else GUESSED_SIZE_RANGE
    return (
        least <= result["size_uv"] / connectors.SIZE_UV <= most
        and result["answers"] >= MIN_ANSWERS
        and not result["losses"]
        and abs(result["timing_error_ms"]) < TIMING_TOLERANCE_MS
    )
