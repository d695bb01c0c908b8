"""The one vocabulary of --json, the journal, the marker stream, the carer's page and MQTT.

A field whose default is None is left out of the JSON while it is None.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

KINDS: dict[str, type["Event"]] = {}  # Each class of event enters itself here, under its name in the JSON.
TIME_DECIMALS = 4  # A tenth of a millisecond is finer than a sample.


@dataclass(frozen=True)
class Event:
    """Something that a user, a page or another program may be told. `kind` is its name in the JSON."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind = kind
            KINDS[kind] = cls

    def to_dict(self) -> dict[str, Any]:
        """The kind under `event`, then the time if it has one, and then the other fields."""
        values = {}
        for spec in fields(self):
            value = getattr(self, spec.name)
            optional = spec.default is None
            if value is not None or not optional:
                values[spec.name] = value
        when = {"time_s": round(values.pop("time_s"), TIME_DECIMALS)} if "time_s" in values else {}
        return {"event": self.kind, **when, **values}

    def to_json(self) -> str:
        """One line of JSON, with no line break at its end."""
        return json.dumps(self.to_dict())


def from_dict(values: dict[str, Any]) -> Event:
    """The event that gave this dictionary. Raises KeyError or TypeError if none did."""
    return KINDS[values["event"]](**{name: value for name, value in values.items() if name != "event"})


@dataclass(frozen=True)
class Timed(Event):
    """An event at `time_s`, which counts from the recording's first sample."""

    time_s: float


@dataclass(frozen=True)
class Prompt(Timed, kind="prompt"):
    """A calibration asks the patient to blink at an item, or to try a gesture."""

    item: str | None = None
    gesture: str | None = None


@dataclass(frozen=True)
class CueShown(Timed, kind="cue"):
    """The screen has shown a cue, of the items with these ids. `code` is its marker in the recording."""

    code: int
    items: list[str]


@dataclass(frozen=True)
class BlinkFound(Timed, kind="blink"):
    """The detector has found a blink, whether deliberate or natural. `time_s` is its middle."""

    amplitude_uv: float
    width_s: float


@dataclass(frozen=True)
class Votes(Timed, kind="votes"):
    """A vote has been counted. If it is `decided`, a selection follows."""

    votes: list[dict[str, Any]]  # Each has code, name, votes and cues, and for averages strength.
    decided: bool


@dataclass(frozen=True)
class Selection(Timed, kind="selection"):
    """The rule has selected the item with this id. In a matrix, `row` and `column` count from 1.

    The adaptive rule adds how many `blinks` answered the item, their median size, and the patient's tempo.
    """

    item: str
    confidence: float
    row: int | None = None
    column: int | None = None
    blinks: int | None = None
    amplitude_uv: float | None = None
    latency_s: float | None = None
    spread_s: float | None = None
    recovery_s: float | None = None
    width_s: float | None = None


@dataclass(frozen=True)
class Practice(Selection, kind="practice"):
    """A selection that no listener may take for a need."""


@dataclass(frozen=True)
class Message(Timed, kind="message"):
    """The patient has said `text` by choosing `item`, perhaps in answer to the carer's `question`."""

    item: str
    text: str
    question: str | None = None


@dataclass(frozen=True)
class Draft(Timed, kind="draft"):
    """The text that is spelt so far, and not yet said, has changed."""

    text: str


@dataclass(frozen=True)
class Undone(Timed, kind="undo"):
    """The patient has taken back the selection of this item."""

    item: str


@dataclass(frozen=True)
class Asked(Timed, kind="question"):
    """The carer's question is put to the patient. Without `choices` or `open` it is one of yes or no."""

    text: str
    choices: list[str] | None = None
    open: bool | None = None


@dataclass(frozen=True)
class Unanswered(Timed, kind="unanswered"):
    """The carer's question has ended with no answer."""

    question: str
    cause: str = "lapsed"  # or "replaced", "interrupted" or "not_shown"


@dataclass(frozen=True)
class PrivacySet(Timed, kind="privacy"):
    """Whether the patient has private mode on, and whether they let phones show their drafts."""

    private: bool
    shows_drafts: bool


@dataclass(frozen=True)
class Forgotten(Timed, kind="forget"):
    """The patient wants their last message forgotten."""


@dataclass(frozen=True)
class State(Timed, kind="state"):
    """The screen has begun to scan, or to rest."""

    state: str  # "scanning" or "resting"


@dataclass(frozen=True)
class Signal(Timed, kind="signal"):
    """The signal has become better or worse. `reason` says why, in English."""

    state: str  # "ok", "poor" or "lost"
    reason: str
    cause: str | None = None  # This key of [advice] in the language files says what to do.
    electrodes: list[str] | None = None  # These are in trouble.
    for_s: float | None = None  # It had lasted this long before it could be told.


@dataclass(frozen=True)
class Calling(Timed, kind="calling"):
    """The patient's call gesture has begun, or has ended."""

    state: str  # "begun", then "done" or "dropped"


@dataclass(frozen=True)
class Alarm(Timed, kind="alarm"):
    """The carer is needed."""

    reason: str  # "call", "signal" or "fault"
    cause: str | None = None  # This key of [advice] in the language files says what to do.
    detail: str | None = None  # This says in English what was found.


def is_patients_call(values: Mapping[str, Any]) -> bool:
    """Whether an event's JSON is the patient's call. A test, or a call from before a restart, has a cause."""
    return values["event"] == "alarm" and values.get("reason") == "call" and not values.get("cause")


@dataclass(frozen=True)
class Answered(Timed, kind="answered"):
    """The carer has answered the alarm."""


@dataclass(frozen=True)
class Paused(Timed, kind="paused"):
    """The carer has paused all alarms but calls. A duration of 0 ends the pause."""

    duration_s: float


@dataclass(frozen=True)
class Warned(Event, kind="warning"):
    """Something is wrong, but the command goes on. Outside a session it has no time."""

    message: str
    time_s: float | None = None
    cause: str | None = None  # This key of [problems] in the language files words it for the carer.
    facts: dict[str, Any] | None = None  # These fill that text's placeholders.


@dataclass(frozen=True)
class Surveyed(Event, kind="recording"):
    """What `check` has found in a recording or a stream."""

    rate_hz: float
    duration_s: float
    cues: int
    channels: list[dict[str, Any]]  # Each has name, range_uv and state.
    impedances_kohm: dict[str, float | None] | None = None
    blinks: int | None = None
    codes: dict[str, int] | None = None  # how many of a recording's cues have each code
    markers: dict[str, int] | None = None  # the same for all its markers, as --cue-codes takes them


@dataclass(frozen=True)
class Calibrated(Event, kind="calibration"):
    """How a calibration went.

    `classifier` is its scorer. That was validated by `rule`, on so many `runs` that it was not fitted to.
    In those that are neither `right` nor `wrong`, the rule had not decided when the cues ended.
    """

    good: bool
    message: str
    pace_s: float
    verdict: str | None = None  # "good", "faint", "weak", "untimed" or "no_signal"
    gestures: list[str] | None = None  # These were detected when the patient tried them.
    classifier: str | None = None
    rule: str | None = None
    runs: int | None = None
    right: int | None = None
    wrong: int | None = None
    latency_s: float | None = None  # These four are the patient's tempo, as far as it was measured.
    spread_s: float | None = None
    recovery_s: float | None = None
    width_s: float | None = None
    amplitude_uv: float | None = None  # the median size of their answers


@dataclass(frozen=True)
class RunScored(Event, kind="run"):
    """How a model did on one run: the `item` that it chose, if any, and its scores over the run's cues."""

    recording: str
    target: str
    item: str | None
    right: bool
    accuracy: float
    precision: float
    recall: float
    auc: float | None = None
    classifier: str | None = None
    person: str | None = None


@dataclass(frozen=True)
class Scored(Event, kind="score"):
    """How a model did on all the runs together."""

    runs: int
    right: int
    accuracy: float
    precision: float
    recall: float
    auc: float | None = None
    classifier: str | None = None
    left_out: str | None = None  # "people", "runs" or "halves"


@dataclass(frozen=True)
class PersonScored(Event, kind="person"):
    """How a classifier did on one person's runs."""

    classifier: str
    person: str
    runs: int
    right: int
    accuracy: float
    precision: float
    recall: float
    auc: float | None


@dataclass(frozen=True)
class Compared(Event, kind="comparison"):
    """A paired test of two classifiers' AUC. `enough` says whether so many `pairs` can show a difference."""

    first: str
    second: str
    pairs: int
    auc_difference: float | None
    p: float | None
    p_holm: float | None
    enough: bool


@dataclass(frozen=True)
class BoardListed(Event, kind="board"):
    """One board, with the ids of its own items, and of those that a session adds after them."""

    board: str
    items: list[str]
    added: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Spoken(Event, kind="speech"):
    """What `board --say` would have spoken: `text` as the voice gets it, or a recording if `sound` is set."""

    text: str
    language: str
    sound: bool | None = None


@dataclass(frozen=True)
class Downloaded(Event, kind="download"):
    """How much of a language model or a voice has arrived, from 0 to 1."""

    share: float


@dataclass(frozen=True)
class Staged(Timed, kind="stage"):
    """The sleep stage of the epoch that begins at `time_s`."""

    stage: str
    confidence: float


@dataclass(frozen=True)
class MethodCompared(Event, kind="method"):
    """How one sleep stager did under one scheme of validation.

    `W` to `REM` are its sensitivity for each stage that occurs.
    """

    method: str
    scheme: str
    confusion: list[list[int]]
    accuracy: float
    macro_f1: float
    kappa: float
    W: float | None = None
    N1: float | None = None
    N2: float | None = None
    N3: float | None = None
    REM: float | None = None
