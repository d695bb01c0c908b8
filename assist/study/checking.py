"""`blinkspeak check`: what a source holds, and how good each electrode is."""

import math
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from assist.commands.options import Options
from assist.console import say, table
from assist.engine.survey import Survey, file_rows
from assist.errors import UsageError
from assist.study.reading import averages
from assist.study.reading.playback import open_signal

UNWATCHED_S = 10.0


def main(args: Namespace) -> None:
    if args.recording and args.stream:
        raise UsageError("Give a recording or --stream, not both.")
    options = Options(args, live=not args.recording)
    if not args.recording:
        _stream(options)
    elif averages.is_averages(args.recording):
        for path in averages.headers(args.recording):
            _file(path, options)
    else:
        _file(args.recording, options)


def _file(path: Path, options: Options) -> None:
    recording = open_signal(path, options.mapping)
    options.console.warn(*recording.warnings)
    survey = Survey(recording.names, recording.rate_hz)
    for chunk in recording.chunks(range(len(recording.names))):
        survey.feed(chunk)
    impedances = {
        name: kohm if math.isfinite(kohm) else None for name, kohm in recording.impedances_kohm.items()
    }
    options.console.result(
        f"{path.name}: {recording.duration_s:.1f} s at {recording.rate_hz:g} Hz; "
        f"cues: {len(recording.cues)}; pauses: {len(recording.breaks)}\n"
        + table(file_rows(survey, recording.impedances_kohm, options.language)),
        [replace(survey.event(len(recording.cues)), impedances_kohm=impedances)],
    )


def _stream(options: Options) -> None:
    from acquisition.lsl.config import configure
    from assist.session.checking import Checking
    from assist.session.opening import find_stream

    args = options.args
    configure(args.lan)
    checking = Checking(
        find_stream(options.settings.stream), options.mapping, options.console, options.language
    )
    checking.watch(args.duration or (math.inf if sys.stdout.isatty() and not args.json else UNWATCHED_S))
    say("Over the whole check:")
    text = table(file_rows(checking.survey, {}, options.language))
    options.console.result(
        f"{text}\nBlinks: {checking.blinks}", [replace(checking.survey.event(), blinks=checking.blinks)]
    )
