"""`blinkspeak stream`: play a recording over LSL, as an amplifier would."""

from argparse import Namespace

from assist.commands.arguments import EEG_OPTIONS, SECONDS, Commands, add_command, number, options_from
from assist.console import say

SPEED = number(float, least=0.01)


def add(commands: Commands) -> None:
    parser = add_command(
        commands, "stream", "play a recording over LSL", main, f"recording --lan --cue-codes {EEG_OPTIONS}"
    )
    parser.add_argument(
        "--name", default="blinkspeak-replay", help="of the stream; its cues go to NAME-markers"
    )
    parser.add_argument("--speed", metavar="X", type=SPEED, default=1.0, help="play X times as fast")
    parser.add_argument(
        "--wait", metavar="S", type=SECONDS, default=20.0, help="wait so long for a listener (default: 20)"
    )


def main(args: Namespace) -> None:
    from acquisition.lsl.config import configure
    from acquisition.lsl.outlets import play
    from assist.study.reading.playback import open_signal

    options = options_from(args)
    recording = open_signal(args.recording, options.mapping, options.cue_codes)
    options.console.warn(*recording.warnings)
    configure(args.lan)
    play(recording, args.name, args.speed, args.wait, say)
