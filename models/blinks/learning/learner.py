"""Learns a person's blinks in use, from the selections that stood."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from models.blinks.detector import Blink
from models.blinks.learning.natural_blinking import NaturalBlinking, WeighedBlink
from models.blinks.learning.person import KEPT, BlinkSize, Person
from models.blinks.learning.tempo import Retest

AFTERMATH_S = 1.5  # a blink this soon after a selection may be one answer too many
IN_DOUBT_S = 1.0  # so may one this soon before it
UNDOABLE = 50  # what was learnt from so many selections can be taken back
DOUBTING_S = 40.0  # after so long without a selection,
MAX_DOUBT = 0.5  # this share of answers is taken to look like any blink
LATELY = 9  # so many of the last blinks show whether the signal's size has changed,
RESIZED_TIMES = 1.45  # which it has if their median lies so far beyond both answers and natural blinks

_Lesson = tuple[Sequence[tuple[float, Blink]], int, Sequence[Retest]]  # as `Person.taught` takes it


class Learner:
    """Keeps what is known of a person up to date during a session, and can undo a selection's lesson."""

    def __init__(self, person: Person) -> None:
        self._earlier: deque[Person] = deque(maxlen=UNDOABLE)  # the person before each selection
        self._last_lesson: _Lesson = ((), 0, ())
        self._natural = NaturalBlinking(person)
        self._update(person)
        self._selected_s = -np.inf
        self._since_s: float | None = None  # the last selection, or else the first blink
        self._lately_uv: deque[float] = deque(maxlen=LATELY)
        self._known_uv = self._sizes_uv()

    def _update(self, person: Person) -> None:
        """Keep this person, with the natural blinks that are known now, as all that has been learnt."""
        natural = self._natural
        self.person: Person = replace(person, natural=tuple(natural.shapes), natural_per_s=natural.rate_per_s)

    def hear(self, blink: Blink) -> WeighedBlink:
        """Take a blink, and weigh it against this person's natural ones."""
        self._follow_size(blink)
        heard = self._natural.hear(blink, self.person)
        self._update(self.person)
        if self._since_s is None:
            self._since_s = blink.shut_s
        # If nothing is chosen for long, the reason may be that answers no longer look as they did.
        stretch = self.person.tempo.stretch
        doubt = min((blink.shut_s - self._since_s) / stretch / DOUBTING_S, 1) ** 2 * MAX_DOUBT
        heard.shape_odds += doubt * (1 - heard.shape_odds)
        heard.claimed = blink.shut_s < self._selected_s + AFTERMATH_S * stretch
        return heard

    def _sizes_uv(self) -> list[float]:
        """The median heights of their answers and of their natural blinks, as far as those are known."""
        kinds = (self.person.deliberate, self._natural.shapes)
        return [median(height_uv for height_uv, _ in sizes) for sizes in kinds if sizes]

    def _follow_size(self, blink: Blink) -> None:
        """Once the blinks have left the sizes of the last selection, size no longer tells what is meant."""
        self._lately_uv.extend(height_uv for height_uv, _ in blink.shapes)
        if len(self._lately_uv) < LATELY or not self._known_uv:
            return
        now_uv = median(self._lately_uv)
        if min(self._known_uv) / RESIZED_TIMES < now_uv < max(self._known_uv) * RESIZED_TIMES:
            return
        self.person = replace(self.person, deliberate=_resized(self.person.deliberate, now_uv))
        self._natural.shapes = deque(_resized(self._natural.shapes, now_uv), KEPT)
        self._known_uv = [now_uv]

    def nobody_chose(self, until_s: float) -> None:
        """Take the unclaimed blinks until this time for natural ones, and learn from them."""
        self._natural.settle(until_s)
        self._update(self.person)

    def learn(
        self, answers: Sequence[tuple[float, Blink]], offered: int, retests: Sequence[Retest], now_s: float
    ) -> None:
        """Learn from a selection made now, by these (latency_s, blink) answers to `offered` cues."""
        self._earlier.append(self.person)
        self._last_lesson = (answers, offered, retests)
        self._selected_s = self._since_s = now_s
        if answers:
            self.person = self.person.taught(answers, offered, retests)
        meant = [blink for _, blink in answers]
        for heard in self._natural.recent:
            heard.claimed |= heard.blink in meant
        # The others are learnt too. Otherwise the natural rate would sink all through a conversation.
        self._natural.settle(now_s - IN_DOUBT_S)
        self._update(self.person)
        self._known_uv = self._sizes_uv()

    def note_woken(self) -> None:
        """The patient has made a gesture and answered its mark, so they can wake the screen."""
        if not self.person.can_wake:
            self.person = replace(self.person, has_woken=True)

    def forget(self, selections: int) -> None:
        """Take back what the answers of the last few selections taught, but for the undo's own.

        That is the last of several. After slips that have taught a wrong latency, it alone has the right one.
        """
        for _ in range(min(selections, len(self._earlier))):
            self._update(self._earlier.pop())
        if selections > 1:
            self.person = self.person.taught(*self._last_lesson)


def _resized(sizes: Sequence[BlinkSize], median_uv: float) -> tuple[BlinkSize, ...]:
    """These blinks, scaled so that their median height is this."""
    gain = median_uv / median(height_uv for height_uv, _ in sizes) if sizes else 1.0
    return tuple((gain * height_uv, width_s) for height_uv, width_s in sizes)
