"""Lists a recording's blinks."""

from pathlib import Path

from assist.console import Console, say
from assist.events import BlinkFound
from assist.profile.options import Options
from assist.study.reading.playback import Playback, foreign_inputs, open_signal


def list_blinks(options: Options, path: Path) -> None:
    model, recording = options.model().detector_only, open_signal(path, options.mapping)
    console = Console(options.console.as_json, ("blink", "signal"))
    playback = Playback(recording, model, foreign_inputs(recording, None))
    console.warn(*recording.warnings)
    count = 0
    for event in playback.events():
        count += isinstance(event, BlinkFound)
        console(event)
    say(f"{count} blinks in {recording.duration_s:.0f} s: {60 * count / recording.duration_s:.1f} a minute.")
