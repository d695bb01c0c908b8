"""What a recording holds, and how good each electrode is."""

import math
from dataclasses import replace
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.markers import counted, listing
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
    recording = open_part(path, options.mapping, options.cue_codes)
    options.console.warn(*recording.warnings)
    electrodes = [i for i in range(len(recording.names)) if i not in recording.triggers]
    if not electrodes:
        raise SourceError(f"{path} has only trigger channels. Give the recording that has the EEG.")
    survey = Survey([recording.names[i] for i in electrodes], recording.rate_hz)
    for chunk in recording.chunks(electrodes):
        survey.feed(chunk)
    # An impedance beyond the amplifier's range is infinite, which JSON cannot hold.
    impedances = {
        name: kohm if math.isfinite(kohm) else None for name, kohm in recording.impedances_kohm.items()
    }
    codes = counted(str(code) for _, code in recording.cues)
    markers = counted(text for _, text in recording.markers)
    facts = {
        "Cue codes": listing(codes),
        "All markers": listing(markers) if markers != codes else "",
        "Trigger channels": ", ".join(recording.names[i] for i in recording.triggers),
    }
    options.console.result(
        f"{path.name}: {recording.duration_s:.1f} s at {recording.rate_hz:g} Hz; "
        f"cues: {len(recording.cues)}; pauses: {len(recording.breaks)}\n"
        + "".join(f"{title}: {text}\n" for title, text in facts.items() if text)
        + table(file_rows(survey, recording.impedances_kohm, options.language)),
        [
            replace(
                survey.event(len(recording.cues)), impedances_kohm=impedances, codes=codes, markers=markers
            )
        ],
    )
