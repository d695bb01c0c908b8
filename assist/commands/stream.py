"""`blinkspeak stream`: play a recording over LSL, as an amplifier would."""

from argparse import Namespace

from acquisition.lsl.config import configure
from acquisition.lsl.outlets import play
from assist.commands.options import Options
from assist.console import say
from assist.study.reading.playback import open_signal


def main(args: Namespace) -> None:
    options = Options(args)
    recording = open_signal(args.recording, options.mapping)
    options.console.warn(*recording.warnings)
    configure(args.lan)
    play(recording, args.name, args.speed, args.wait, say)
