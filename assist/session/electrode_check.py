"""What a carer watches in a terminal while placing the electrodes."""

import math
import os
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.lsl.config import configure
from assist.console import printable, say, table
from assist.engine.survey import describe, file_rows
from assist.profile.options import Options
from assist.source.signal_source import open_or_ask
from assist.source.stream_watch import StreamWatch
from stimulus.language import Language

MAX_ROWS = 16  # More electrodes would scroll off a small terminal.
DEFAULT_DURATION_S = 10.0  # The check lasts this long if no terminal is there to stop it from.
REFRESH_S = 0.2  # The display is renewed at least this often.
FIRST_VERDICT_S = 1.5  # An electrode is first judged after a second of signal, so nothing is shown sooner.
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def check_stream(options: Options, duration_s: float | None, lan: bool) -> None:
    """Show the live state of each electrode, and then a summary.

    In a terminal it goes on until Ctrl-C, unless it is given a duration.
    """
    assert options.profile
    configure(lan)
    console = options.console
    watched = sys.stdout.isatty() and not console.as_json
    usual_s = math.inf if watched else DEFAULT_DURATION_S
    with ExitStack() as stack:
        # A look at another amplifier must not make it this patient's.
        source = open_or_ask(options.settings, options.profile.folder, stack, "stream" in options.given)
        watch = stack.enter_context(closing(StreamWatch(source, options.mapping, console)))
        with suppress(KeyboardInterrupt):
            _show(watch, duration_s or usual_s, options.language)
    if not watch.survey.n_samples:
        raise SourceError("The stream is there, but sends no samples. Start the amplifier's acquisition.")
    say("Over the whole check:")
    text = table(file_rows(watch.survey, {}, options.language))
    console.result(f"{text}\nBlinks: {watch.blinks}", [replace(watch.survey.event(), blinks=watch.blinks)])


def _show(watch: StreamWatch, duration_s: float, language: Language) -> None:
    if sys.platform == "win32":
        os.system("")  # Running any command turns on the console's escape codes.
    deadline_s = time.monotonic() + duration_s
    shown = ""
    while time.monotonic() < deadline_s:
        watch.poll(REFRESH_S)
        ready = watch.survey.n_samples > FIRST_VERDICT_S * watch.survey.rate_hz or watch.silent
        text = _text(watch, language) if ready else shown
        if text != shown:
            shown = text
            if sys.stderr.isatty():
                print(_CLEAR_SCREEN + text, file=sys.stderr, flush=True)
            else:
                say(text + "\n")


def _text(watch: StreamWatch, language: Language) -> str:
    """A row for each electrode that can show blinks, or else for any, and the count of blinks."""
    names = watch.survey.names
    states = watch.survey.latest
    shown = [i for i, name in enumerate(names) if name in montage.blink_sites(names)] or range(len(names))
    text = table([[names[i], *describe(states[i], language)] for i in shown[:MAX_ROWS]])
    text = language.text("lost") if watch.silent else text
    return printable(f"{text}\n{language.text('test_blinks', count=watch.blinks)}")
