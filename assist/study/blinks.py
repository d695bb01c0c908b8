"""Lists a recording's blinks, and what a session would have made of its signal."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from assist.alarms import Alarms
from assist.console import Console, say
from assist.events import Alarm, BlinkFound, Event, Signal, Timed
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.settings import Settings
from assist.study.reading.parts import open_part
from assist.study.reading.playback import Playback, foreign_inputs

STEP_S = 0.5  # The alarm is asked this often, so its time is known no more finely.


def list_blinks(options: Options, path: Path) -> None:
    """Print each blink, change of signal and alarm in a recording, and then the rate of blinking."""
    model = options.stored_model().detector_only
    console = Console(options.console.as_json, ("blink", "signal", "alarm"))
    count = 0
    duration_s = 0.0
    for part in recordings.parts(path):
        recording = open_part(part, options.mapping)
        playback = Playback(recording, model, foreign_inputs(recording, None))
        console.warn(*recording.warnings)
        duration_s += recording.duration_s
        for event in with_alarms(playback.events(), recording.duration_s):
            if isinstance(event, BlinkFound):
                count += 1
            if isinstance(event, BlinkFound | Signal | Alarm):
                console(event)
    say(f"{count} blinks in {duration_s:.0f} s: {60 * count / duration_s:.1f} a minute.")


def with_alarms(events: Iterable[Event], duration_s: float) -> Iterator[Event]:
    """The engine's events, and the alarms for a lost signal. Each is answered once the signal is back."""
    now_s = 0.0
    alarms = Alarms(Settings().signal_alarm_s, now_s)
    alarms.started(now_s)

    def until(time_s: float) -> Iterator[Alarm]:
        nonlocal now_s
        while now_s + STEP_S <= time_s:
            now_s += STEP_S
            yield from alarms.due(now_s, time_s=now_s)
            if not alarms.trouble:
                alarms.answer(now_s)

    for event in events:
        if isinstance(event, Timed):
            yield from until(event.time_s)
        if isinstance(event, Signal):
            alarms.signal(event, now_s)
        yield event
    yield from until(duration_s)
