"""What a recording holds, and how good each electrode is."""

import math
from dataclasses import replace
from pathlib import Path

from assist.console import table
from assist.engine.survey import Survey, file_rows
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.reading import averages
from assist.study.reading.parts import open_part


def check_recording(options: Options, path: Path) -> None:
    """Print a recording's length, cues and electrodes. Each part, or each average, is checked by itself."""
    files = averages.headers(path) if averages.is_averages(path) else recordings.parts(path)
    for file in files:
        _check_file(options, file)


def _check_file(options: Options, path: Path) -> None:
    recording = open_part(path, options.mapping)
    options.console.warn(*recording.warnings)
    survey = Survey(recording.names, recording.rate_hz)
    for chunk in recording.chunks(range(len(recording.names))):
        survey.feed(chunk)
    # An impedance beyond the amplifier's range is infinite, which JSON cannot hold.
    impedances = {
        name: kohm if math.isfinite(kohm) else None for name, kohm in recording.impedances_kohm.items()
    }
    options.console.result(
        f"{path.name}: {recording.duration_s:.1f} s at {recording.rate_hz:g} Hz; "
        f"cues: {len(recording.cues)}; pauses: {len(recording.breaks)}\n"
        + table(file_rows(survey, recording.impedances_kohm, options.language)),
        [replace(survey.event(len(recording.cues)), impedances_kohm=impedances)],
    )
