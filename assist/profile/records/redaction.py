"""Takes a forgotten message out of the recordings, with every choice from which it could be spelt again.

The cuts are first noted in the profile, and then made file by file, so a crash only delays them.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import TypeAdapter

from acquisition.files.brainvision.recorder import without_cues
from assist.conversation.meaning.speller import SENTENCE, WORD
from assist.engine import inputs
from assist.events import CueShown, Draft, Message, Selection, Undone, Votes
from assist.profile.atomic_write import write_atomically
from assist.profile.records import recordings
from assist.profile.stored_files import last_erasure_at, read_stored, write_unless_erased
from models.spelling.letters import words_of

PENDING = "forgetting.json"
_OFFER = re.compile(rf'"(?:{WORD}|{SENTENCE})(?:[^"\\]|\\.)*"')  # An offer's id, in a line of JSON.
_BEGINNING_S = -1.0  # This lies before every event of a part.


@dataclass
class _Stretch:
    """A journal from one moment at which nothing was being written to the next."""

    start_s: float
    end_s: float = math.inf
    said: set[str] = field(default_factory=set)
    resumed: set[str] = field(default_factory=set)  # These texts were spelt before it, and taken up in it.
    left: set[str] = field(default_factory=set)  # These were spelt no further, and may be taken up later.


@dataclass(frozen=True)
class _Cut:
    """What goes from one part of a recording. To make it twice does no harm."""

    folder: str
    text: str
    spans_s: list[tuple[float, float]]  # Every choice within these goes.
    offered_from_s: float  # So does each later round that offers one of the words, which were learnt.
    version: int = 1

    def spans(self, time_s: float) -> bool:
        return any(start_s < time_s <= end_s for start_s, end_s in self.spans_s)

    def takes(self, time_s: float, line: str) -> bool:
        """Whether the round, or the event of a round, in this line of JSON goes."""
        offers = (json.loads(offer).partition(":")[2] for offer in _OFFER.findall(line))
        offered = {word for offer in offers for word in words_of(offer)}
        is_offered = time_s > self.offered_from_s and not offered.isdisjoint(words_of(self.text))
        return is_offered or self.spans(time_s)


_CUTS = TypeAdapter(list[_Cut])


def plan_forgetting(profile_folder: Path, parts: Sequence[Path], text: str) -> None:
    """Note what must go with the last message that had this text. `parts` are in order of time."""
    text = _plain(text)
    spans_s = _spans_by_part(parts, text)
    cuts: list[_Cut] = []
    for part in parts:
        # The last part may offer the words of a message that was itself never recorded.
        if cuts or part in spans_s or part == parts[-1]:
            own_s = sorted(spans_s.get(part, []))
            offered_from_s = own_s[0][0] if own_s and not cuts else _BEGINNING_S
            cuts.append(_Cut(str(part.absolute()), text, own_s, offered_from_s))
    noted = _CUTS.dump_python(_pending(profile_folder) + cuts)
    write_atomically(profile_folder / PENDING, json.dumps(noted).encode())


def finish_forgetting(profile_folder: Path) -> None:
    """Make the cuts that are noted. No recording may be open. Raises OSError or SourceError."""
    erased_at = last_erasure_at(profile_folder)
    for cut in _pending(profile_folder):
        for path, text in _redacted_files(cut):
            write_unless_erased(path, text.encode(), profile_folder, erased_at)
    (profile_folder / PENDING).unlink(missing_ok=True)


def _pending(profile_folder: Path) -> list[_Cut]:
    with suppress(ValueError):
        return _CUTS.validate_python(json.loads(read_stored(profile_folder / PENDING) or b"[]"))
    return []


def _plain(text: str) -> str:
    return text.strip().casefold()


# Finding the message.


def _spans_by_part(parts: Sequence[Path], text: str) -> dict[Path, list[tuple[float, float]]]:
    """Follows the message back to its first letter, which may have been spelt days before it was said."""
    spans_s: dict[Path, list[tuple[float, float]]] = {}
    sought = {text}
    is_found = False
    for part in reversed(parts):
        for stretch in reversed(_stretches(part)):
            if sought & (stretch.left | stretch.said & {text}):
                spans_s.setdefault(part, []).append((stretch.start_s, stretch.end_s))
                is_found |= text in stretch.said
                sought -= stretch.left | stretch.said
                sought |= stretch.resumed if is_found else stretch.resumed | {text}
            if not sought:
                return spans_s
    return spans_s


def _stretches(part: Path) -> list[_Stretch]:
    if not (part / recordings.JOURNAL).exists():
        return []
    stretches = [_Stretch(_BEGINNING_S)]
    draft = ""
    chosen = ""
    for event in recordings.read_journal(part, kinds=(Selection.kind, Draft.kind, Message.kind)):
        stretch = stretches[-1]
        match event:
            case Selection():
                chosen = event.item
                continue
            case Message():
                stretch.said.add(_plain(event.text))
                if event.item == "again":
                    stretch.resumed.add(_plain(event.text))
            case Draft():
                before, draft = draft, _plain(event.text)
                if before and not draft.startswith(before):
                    stretch.left.add(before)
                if not _is_edit(before, draft, chosen) and draft not in stretch.left:
                    stretch.resumed.add(draft)
                chosen = ""
        if isinstance(event, Message | Draft) and not draft:
            stretch.end_s = event.time_s
            stretches.append(_Stretch(event.time_s))
    stretches[-1].left |= {draft} - {""}
    return stretches


def _is_edit(before: str, after: str, chosen: str) -> bool:
    """Whether a choice has changed the draft in hand. In doubt it has not, which only costs a search."""
    is_key = len(chosen) == 1 or chosen.startswith((WORD, SENTENCE))
    return is_key or before.startswith(after[:-1].rstrip())


# Cutting it out.


def _redacted_files(cut: _Cut) -> Iterator[tuple[Path, str]]:
    """Each file that changes, with its new text. The facts come first, so that they are never untrue."""
    folder = Path(cut.folder)
    if not recordings.is_session(folder):  # It has been deleted since.
        return
    facts = recordings.read_facts(folder)
    rate_hz = facts["rate_hz"]
    edits: dict[str, Callable[[list[str]], Iterable[str]]] = {
        recordings.INPUTS: lambda lines: _kept_inputs(lines, cut, rate_hz),
        recordings.MARKERS: lambda lines: without_cues(lines, lambda sample: cut.spans(sample / rate_hz)),
        recordings.JOURNAL: lambda lines: _kept_events(lines, cut),
    }
    for name, edit in edits.items():
        if data := read_stored(folder / name):
            old = data.decode(errors="replace")
            new = "".join(edit(old.splitlines(keepends=True)))
            if new != old:
                if not facts.get("forgotten"):
                    facts |= {"version": recordings.VERSION, "forgotten": True}
                    yield folder / recordings.FACTS, json.dumps(facts, indent=1)
                yield folder / name, new


def _kept_inputs(lines: Iterable[str], cut: _Cut, rate_hz: float) -> Iterator[str]:
    """A round that goes takes its cues with it. A damaged line goes too, since it may hold anything."""
    round_goes = False
    for line in lines:
        with suppress(ValueError):
            at_sample, item = inputs.from_line(line)
            if isinstance(item, inputs.Round):
                # It begins after what the journal has at that very sample.
                round_goes = cut.takes((at_sample + 0.5) / rate_hz, line)
            if not (round_goes and isinstance(item, inputs.OF_A_CHOICE)):
                yield line


def _kept_events(lines: Iterable[str], cut: _Cut) -> Iterator[str]:
    for line in lines:
        match recordings.event_in(line):
            case Draft() as event if event.text:  # It may have come back at the very moment of an answer.
                goes = cut.spans(event.time_s) or cut.spans(math.nextafter(event.time_s, math.inf))
            case CueShown() | Votes() | Selection() | Undone() | Draft() as event:
                goes = cut.takes(event.time_s, line)
            case Message() as event:
                goes = cut.spans(event.time_s) and _plain(event.text) == cut.text
            case other:
                goes = other is None
        if not goes:
            yield line
