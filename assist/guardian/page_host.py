"""Runs the carer's page, with the history and the day's figures that it shows."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from assist.events import Event, Unanswered, Warned
from assist.guardian.messages import BedsideStatus, FromCarer, PageState
from assist.guardian.page import CarerPage
from assist.guardian.questions import Question, QuestionState
from assist.messages import ForgetMessage, Request
from assist.outbox import Outbox
from assist.profile.profile import Profile
from assist.profile.records.day import Day
from assist.profile.records.history import EventHistory
from assist.profile.stored_files import last_erasure_at
from assist.settings import SWITCH, Settings

CLOSING_S = 6.0  # Stopping the server may take a second, and each of two writers may wait two for the disk.


class PageHost:
    """Reopening the page waits for its server and the disk, so all such work is done in turn on a thread."""

    def __init__(
        self, profile: Profile, request: Request, discreet: bool, deliver: Callable[[FromCarer], None]
    ) -> None:
        self._profile = profile
        self._request = request
        self._discreet = discreet
        self._deliver = deliver
        self._stack = ExitStack()
        self._jobs: Outbox[Callable[[], None]] = Outbox(lambda job: job())

    def open(self, settings: Settings) -> None:
        """Serve the page, in place of any earlier one. This waits, so call it before anything else."""
        self._stack.close()
        self._settings = settings
        self._erased_at = last_erasure_at(self._profile.folder)
        is_kept = settings.record and not self._request.practice
        folder = self._profile.folder / "history"
        self._history = self._stack.enter_context(closing(EventHistory(folder, is_kept)))
        # A simulated patient's figures must not enter a real one's weeks.
        day = Day(
            folder if is_kept and not self._request.demo_id else None, by_switch=settings.headset == SWITCH
        )
        self._day = self._stack.enter_context(closing(day))
        self._page = CarerPage(self._profile, settings, self._history, self._day, self._deliver)
        self._stack.enter_context(self._page.served(self._discreet))

    def close_left_question(self) -> None:
        """Give its outcome to a question that was open at a power cut, or when the last guardian died."""
        if question := self._history.open_question():
            self.add_to_history(Unanswered(0.0, question, QuestionState.INTERRUPTED.value))

    def reopen(self, settings: Settings) -> None:
        """Follow changed settings, without waiting."""
        self._jobs.put(partial(self.open, settings))

    def count(self, event: Event) -> None:
        """Count an event in the day's figures, which hold no words."""
        steady_s = time.monotonic()
        self._jobs.put(lambda: self._day.follow(event, steady_s))

    def add_to_history(self, event: Event) -> None:
        """List an event, which every paired phone can then read."""
        self._jobs.put(lambda: self._history.add(event))

    def forget(self, order: ForgetMessage) -> None:
        """Take a message out of the history, and tell the carer if the disk still holds it."""
        warning = Warned("A forgotten message could not be removed from the history.", cause="not_forgotten")
        self._jobs.put(lambda: self._history.forget(order, partial(self._deliver, warning)))

    def show(self, bedside: BedsideStatus) -> None:
        """Tell the page how things stand. That never queues, so that a slow disk hides no alarm."""
        self._page.show(bedside)
        can_call = bedside.state in (PageState.SCANNING, PageState.RESTING)
        self._jobs.put(partial(self._pass_time, can_call, time.time()))

    def note_remote_answer(self) -> None:
        """A phone has answered without the page, which passes a test call too."""
        self._jobs.put(lambda: self._page.note_answer(is_from_here=False))

    def say_goodbye(self, questions: tuple[Question, ...]) -> None:
        """Tell the open pages that the stop is deliberate."""
        self._jobs.put(lambda: self._page.say_goodbye(questions))

    def close(self) -> None:
        """Stop serving, once what is queued has been done."""
        self._jobs.put(self._stack.close)
        self._jobs.close(CLOSING_S)

    def _pass_time(self, can_call: bool, unix_s: float) -> None:
        if last_erasure_at(self._profile.folder) != self._erased_at:
            self.open(self._settings)  # The open pages then drop the history that they show.
        self._day.pass_time(can_call, unix_s)
