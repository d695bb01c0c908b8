"""All that reaches the engine besides samples. A recording keeps each, so a replay is exact."""

import json
from dataclasses import asdict, dataclass
from functools import cache
from typing import get_args

from pydantic import ConfigDict, TypeAdapter

from models.blinks.learning.person import Person
from models.rules.adaptive import USUAL_CAUTION, USUAL_LEVELS
from stimulus.layout import Layout


@dataclass(frozen=True)
class Round:
    """A choice from this board begins."""

    layout: Layout
    paradigm: str  # "single", "matrix", "sets", or "auto" to infer it from the codes
    rule: str  # "adaptive", "vote", "wake" for the mark that wakes or calls, or "none" to select nothing
    cue_lasts_s: float = 0.44  # on the screen. This default is a cue's at the quickest pace
    caution: float = USUAL_CAUTION
    engaged: bool = False  # the patient has just chosen something, or woken the screen
    prior: tuple[float, ...] = ()  # how likely each item is, in any unit; empty if all are alike
    prompt: str = ""  # in a calibration, the item asked for
    forgiving: tuple[int, ...] = ()  # items that need a smaller margin


@dataclass(frozen=True)
class Cue:
    """The screen showed this code while the amplifier took this sample."""

    sample: int
    code: int
    items: tuple[int, ...] = ()  # in the paradigm "sets", where the code does not tell


@dataclass(frozen=True)
class Close:
    """The round has no more cues. A vote is counted once they are all scored."""


@dataclass(frozen=True)
class Abandon:
    """The round is over, with no selection."""


@dataclass(frozen=True)
class Gap:
    """The next samples do not follow on from the last. With no reason, none will come."""

    reason: str = ""


@dataclass(frozen=True)
class Undo:
    """Forget what the last selections taught. The last of several is the undo, whose own lesson stays."""

    selections: int


@dataclass(frozen=True)
class Rest:
    """Stop scanning until a gesture wakes the screen, or wake it now."""

    resting: bool


@dataclass(frozen=True)
class Rehearse:
    """In a calibration, the patient is asked to try this gesture."""

    gesture: str


@dataclass(frozen=True)
class BriefCall:
    """From now on, six quick blinks are enough to call."""


@dataclass(frozen=True)
class SlowGestures:
    """From now on the slow gestures are heard, since there is a screen to show their mark."""


@dataclass(frozen=True)
class Checkpoint:
    """Go on from what was learnt in rounds that the recording leaves out.

    The live engine takes it too, and drops all else that those rounds left in it, so a replay is in step.
    """

    person: Person
    levels: tuple[float, ...]  # the chance of each level of restlessness
    resting: bool
    detector_stands_in: bool  # for a classifier that no longer fits
    classifier_has_fitted: bool


Input = Round | Cue | Close | Abandon | Gap | Undo | Rest | Rehearse | BriefCall | SlowGestures | Checkpoint
OF_A_CHOICE = (Round, Cue, Close, Undo)  # These tell what the patient was shown, and what they chose.


def to_line(at_sample: int, item: Input) -> str:
    """A line of a recording's inputs.jsonl."""
    return json.dumps({"at": at_sample, "input": type(item).__name__.lower(), **asdict(item)}) + "\n"


def from_line(line: str) -> tuple[int, Input]:
    """The count of samples and the input that `to_line` was given. Raises ValueError for a damaged line."""
    try:
        fields = json.loads(line)
        at_sample = fields.pop("at")
        at_sample, item = _parser(fields.pop("input")).validate_python((at_sample, fields))
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(line) from error
    if isinstance(item, Round):
        n_items = len(item.layout.items)
        if len(item.layout.cells) != n_items or not all(0 <= i < n_items for i in item.forgiving):
            raise ValueError(line)
    if isinstance(item, Checkpoint) and len(item.levels) != len(USUAL_LEVELS):
        raise ValueError(line)
    return at_sample, item


@cache
def _parser(name: str) -> TypeAdapter[tuple[int, Input]]:
    kind = {kind.__name__.lower(): kind for kind in get_args(Input)}[name]
    config = ConfigDict(extra="forbid", allow_inf_nan=False)
    return TypeAdapter(tuple[int, kind], config=config)  # type: ignore[valid-type]
