"""`blinkspeak blinks`: list a recording's blinks."""

from argparse import Namespace

from assist.commands.options import Options
from assist.console import Console, say
from assist.study.reading.playback import Playback, foreign_inputs, open_signal


def main(args: Namespace) -> None:
    options = Options(args)
    model, recording = options.model().detector_only, open_signal(args.recording, options.mapping)
    console = Console(args.json, ("blink", "signal"))
    playback = Playback(recording, model, foreign_inputs(recording, None))
    console.warn(*recording.warnings)
    count = 0
    for event in playback.events():
        count += event.kind == "blink"
        console(event)
    say(f"{count} blinks in {recording.duration_s:.0f} s: {60 * count / recording.duration_s:.1f} a minute.")
