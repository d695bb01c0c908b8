"""Drives the engine from a recording: a session by its own inputs, another program's file by its cues."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from assist.engine.engine import Engine
from assist.engine.frontend import channels_for
from assist.engine.inputs import Close, Cue, Gap, Input, Round
from assist.engine.rounds import DecodingLog
from assist.events import Event
from assist.study.reading.parts import joined, like_parts
from models.model import Model
from stimulus.layout import Layout

TimedInput = tuple[int, Input]  # an input to the engine, after the sample at which it arrives
PAUSE = Gap("the recording was paused")


def open_signal(path: Path, mapping: Mapping[str, str]) -> Recording:
    """The continuous signal of a file, or of a folder that a live command wrote, with its later parts."""
    return joined(like_parts(path, mapping))


def paradigm_of(recording: Recording, layout: Layout, wish: str) -> str:
    """The paradigm that is wished for or, if that is "auto", the one that the cues' codes suggest.

    Raises if no cue belongs to the board, and adds a warning to the recording if only some do.
    """
    counts = Counter(code for _, code in recording.cues)
    paradigm = wish if wish != "auto" else layout.paradigm_of(counts)
    known = layout.groups(paradigm)
    strays = sorted(counts.keys() - known.keys())
    listed = ", ".join(map(str, strays[:12]))  # A trigger channel may hold hundreds of codes.
    if len(strays) == len(counts):
        found = f"only the codes {listed}" if strays else "no stimulus markers"
        raise SourceError(
            "".join(f"{warning} " for warning in recording.warnings)  # They may tell why there are none.
            + f"{recording.path} has no cues: it has {found}, and this board needs S  1 to S{max(known):3d}. "
            "Check its marker file and --board. `blinkspeak blinks` reads a recording without cues."
        )
    if strays:
        recording.warnings.append(
            f"The codes {listed} are no cues of this board as a {paradigm} "
            "paradigm, and are left out. Check --board and --paradigm."
        )
    return paradigm


def foreign_inputs(recording: Recording, plan: Round | None) -> Iterator[TimedInput]:
    """The engine's inputs for another program's file: one round that spans it, its cues and its pauses.

    Without a `plan` there is no round and no cue, so the engine only finds blinks.
    """
    inputs: list[TimedInput] = [(sample, PAUSE) for sample in recording.breaks]
    if plan:
        yield 0, plan
        inputs += [(sample, Cue(sample, code)) for sample, code in recording.cues]
    yield from sorted(inputs, key=lambda timed: timed[0])
    yield recording.n_samples, Close()
    yield recording.n_samples, Gap()


def with_rule(recorded: Iterable[TimedInput], rule: str) -> Iterator[TimedInput]:
    """A session's inputs under another rule. Its rounds are kept, since its cues depended on them."""
    for sample, item in recorded:
        # A vote decides only when its round is closed, so a round is closed before the next, and at the end.
        # The mark that wakes selects nothing, and keeps its rule.
        if isinstance(item, Round) and item.rule not in (rule, "wake"):
            yield sample, Close()
            item = replace(item, rule=rule)
        elif item == Gap():
            yield sample, Close()
        yield sample, item


def with_caution(recorded: Iterable[TimedInput], change: float) -> Iterator[TimedInput]:
    """A session's inputs with another caution. What it added to the setting, as for spelling, is kept."""
    for sample, item in recorded:
        yield sample, replace(item, caution=item.caution + change) if isinstance(item, Round) else item


@dataclass
class Playback:
    """One pass of an engine over a recording. `picks` are the recording's channels that `engine` is fed."""

    recording: Recording
    model: Model
    inputs: Iterable[TimedInput]  # in order of their samples
    next_round: Round | None = None  # It starts after each selection, so that one file can yield several.
    log: DecodingLog | None = None

    def __post_init__(self) -> None:
        recording = self.recording
        self.picks = channels_for(recording.names, self.model, str(recording.path))
        names = [recording.names[i] for i in self.picks]
        self.engine = Engine(names, recording.rate_hz, self.model, self.log)

    def events(self) -> Iterator[Event]:
        """The engine's events. The recording is read chunk by chunk, so memory stays flat."""
        engine = self.engine
        inputs = iter(self.inputs)
        upcoming = next(inputs, None)
        for chunk in self.recording.chunks(self.picks):
            # A second at a time lets the next round start within a second of a selection.
            step = round(self.recording.rate_hz) if self.next_round else chunk.shape[1]
            for start in range(0, chunk.shape[1], step):
                piece = chunk[:, start : start + step]
                while upcoming and upcoming[0] <= engine.n_samples + piece.shape[1]:
                    engine.submit(*upcoming)
                    upcoming = next(inputs, None)
                events = engine.feed(piece)
                yield from events
                if self.next_round and any(event.kind == "selection" for event in events):
                    yield from engine.apply(self.next_round)

    def fill_log(self) -> None:
        """Decode the whole recording for the sake of `log`, and discard the events."""
        for _ in self.events():
            pass
