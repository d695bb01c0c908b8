"""Drives the engine from a recording: a session by its own inputs, another program's file by its cues."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.markers import counted, listing
from assist.engine.cue_fit import HOW_TO_FIT, fit_cues
from assist.engine.engine import Engine
from assist.engine.frontend import channels_for
from assist.engine.inputs import Close, Cue, Gap, Input, Round
from assist.engine.rounds import DecodingLog
from assist.events import Event
from assist.profile.boards import open_boards
from assist.profile.options import Options
from assist.study.reading.eye_channel import eye_names
from assist.study.reading.parts import joined, like_parts, own_round
from models.model import Model
from stimulus.layout import Layout

TimedInput = tuple[int, Input]  # an input to the engine, after the sample at which it arrives
NO_MARKERS = "It has no markers at all. Check its marker file. `blinkspeak blinks` reads it without cues."
PAUSE = Gap("the recording was paused")


def open_signal(path: Path, mapping: Mapping[str, str], cue_codes: str = "") -> Recording:
    """The continuous signal of a file, or of a folder that a live command wrote, with its later parts."""
    return joined(like_parts(path, mapping, cue_codes))


def paradigm_of(recording: Recording, layout: Layout, wish: str) -> str:
    """The paradigm that is wished for or, if that is "auto", the one that the cues' codes suggest.

    Raises if the codes are not the board's, and adds a warning to the recording of any that are left out.
    """
    if _is_epoched(recording):
        raise SourceError(f"{recording.path} is cut into epochs. Give the continuous recording.")
    fit = fit_cues([code for _, code in recording.cues], layout, wish, recording.n_listed_codes)
    # Our own adaptive rule cues what it likes, and has a code for several items at once.
    own = own_round(recording)
    if fit.fault and not (recording.cues and own and own.rule == "adaptive"):
        found = listing(counted(text for _, text in recording.markers))
        raise SourceError(
            "".join(f"{warning} " for warning in recording.warnings)  # They may tell why there are none.
            + f"{recording.path} has no cues that fit the board. "
            + (f"Its markers are {found}. {fit.fault} {HOW_TO_FIT}" if found else NO_MARKERS)
        )
    if fit.strays:
        listed = listing(counted(str(code) for _, code in recording.cues if code in fit.strays))
        recording.warnings.append(
            f"The codes {listed} are no cues of this board as a {fit.paradigm} paradigm, and are left out. "
            "Check --board, --paradigm and --cue-codes."
        )
    return fit.paradigm


def _is_epoched(recording: Recording) -> bool:
    """Whether it has a pause for about each cue, most of them equally far apart."""
    edges = recording.breaks
    lengths = Counter(later - earlier for earlier, later in pairwise(edges))
    return 2 * len(edges) > max(len(recording.cues), 4) and 2 * max(lengths.values()) > len(edges)


def layout_for(options: Options, recording: Recording | None = None) -> Layout:
    """The board of --board, else the recording's own, else the usual one, which is then not `is_named`."""
    if recording and "board" not in options.given:
        if recording.board:
            return open_boards(recording.board, options.language, original=True).home.layout
        if own := own_round(recording):
            return own.layout
    layout = options.boards(at_bedside=False, original=True).home.layout
    return replace(layout, is_named="board" in options.given)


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
        # A channel that the model asks for by its own name keeps that name.
        wanted = set(self.model.needed_channels) | set(self.model.preprocessing.picks or ())
        keeps_names = any(name in recording.names and not montage.is_site(name) for name in wanted)
        known = recording.names if keeps_names else eye_names(recording)
        self.picks = channels_for(known, self.model, str(recording.path))
        names = [known[i] for i in self.picks]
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
