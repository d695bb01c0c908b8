"""All that reaches the engine besides samples. A recording keeps each, so a replay is exact."""

import json
from dataclasses import asdict, dataclass
from typing import get_args

from stimulus.layout import Layout


@dataclass(frozen=True)
class Round:
    """A choice from this board begins."""

    layout: Layout
    paradigm: str  # "single", "matrix", "sets", or "auto" to infer it from the codes
    rule: str  # "adaptive", "vote", or "none" to select nothing
    cue_lasts_s: float = 0.44
    caution: float = 3.0
    engaged: bool = False  # the patient has just chosen something, or woken the screen
    prior: tuple[float, ...] = ()
    prompt: str = ""  # in a calibration, the item asked for
    forgiving: tuple[int, ...] = ()  # items that need less of a lead


@dataclass(frozen=True)
class Cue:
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
    """Forget what the last selections taught."""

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


Input = Round | Cue | Close | Abandon | Gap | Undo | Rest | Rehearse | BriefCall
_KINDS = {kind.__name__.lower(): kind for kind in get_args(Input)}


def to_line(at_sample: int, item: Input) -> str:
    return json.dumps({"at": at_sample, "input": type(item).__name__.lower(), **asdict(item)}) + "\n"


def from_line(line: str) -> tuple[int, Input]:
    """Raises ValueError for a damaged line."""
    try:
        fields = json.loads(line)
        at_sample, kind = int(fields.pop("at")), _KINDS[fields.pop("input")]
        if kind is Round:
            layout = fields["layout"]
            cells = tuple((int(row), int(column)) for row, column in layout["cells"])
            items = tuple(str(item) for item, _ in zip(layout["items"], cells, strict=True))
            fields["layout"] = Layout(items, cells, int(layout["rows"]), int(layout["columns"]))
            fields["prior"] = tuple(map(float, fields["prior"]))
            fields["forgiving"] = tuple(range(len(items))[i] for i in fields["forgiving"])
        elif kind is Cue:
            return at_sample, Cue(
                int(fields["sample"]), int(fields["code"]), tuple(map(int, fields.get("items", ())))
            )
        return at_sample, kind(**fields)
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(line) from error
