"""The guardian's decisions. Inputs and the time go in, and orders come out; guardian.py does the I/O.

It joins three state machines: the alarm's, in assist/alarms.py, the child's, in child_state.py, and that of
the carer's questions, in questions.py.
"""

import math
from dataclasses import replace

from assist.alarms import ON, STEADY_S, Alarms, Reason, wait_s
from assist.events import (
    Alarm,
    Answered,
    Draft,
    Event,
    Paused,
    PrivacySet,
    Selection,
    Signal,
    State,
    Unanswered,
    Warned,
)
from assist.guardian.child_state import TRANSITIONS, ChildState, ChildTrigger
from assist.guardian.messages import (
    Announce,
    AskWhichStream,
    BedsideStatus,
    Connect,
    Emit,
    Exited,
    Kill,
    Log,
    Order,
    PageState,
    Print,
    PublishNotRunning,
    Refuse,
    Remind,
    SayGoodbye,
    Send,
    SleepChanged,
    SlowStart,
    Spawn,
    StreamChosen,
)
from assist.guardian.questions import Questions
from assist.messages import (
    AnswerAlarm,
    AskConsent,
    AskQuestion,
    Begin,
    Changed,
    Failed,
    Finished,
    ForgetMessage,
    GuardianHeartbeat,
    Pause,
    SelectionConcealed,
    SessionHeartbeat,
    SoundChanged,
    Started,
    Stop,
    StopCause,
)

HEARTBEAT_S = 0.5  # It carries the alarm to the patient's screen, which should follow without a felt delay.
RESTART_WAITS_S = (0.0, 1.0, 2.0, 5.0, 10.0)  # After each failure in a row. The last repeats.
# At a shutdown the system may end the session just before its guardian. That must not ring or restart.
SHUTDOWN_GRACE_S = 0.5
STOPPING_S = 12.0  # A session that has not closed its recording and headset by now is killed.
CANNOT_KEEP_AWAKE = "This computer cannot be kept awake. Turn off sleep and the screen lock in its settings."

Input = (
    Started
    | Changed
    | SessionHeartbeat
    | Failed
    | Finished
    | ForgetMessage
    | Exited
    | SlowStart
    | StreamChosen
    | AnswerAlarm
    | AskQuestion
    | AskConsent
    | SelectionConcealed
    | Pause
    | Stop
    | SoundChanged
    | SleepChanged
    | Event
)


class Supervisor:
    """Holds the alarm, and has the session started again when it fails.

    Call `handle` and `tick`, and carry out what `take` gives, until `state` is STOPPED. Each `now_s` is in
    seconds, on a clock that never steps.
    """

    def __init__(self, begin: Begin, unanswered: str, can_ask: bool, now_s: float) -> None:
        """`unanswered` is the reason of an alarm left from before, if any. `can_ask`: there is a terminal."""
        self.state = ChildState.WAITING
        self.alarms = Alarms(begin.settings.signal_alarm_s, now_s)
        self._begin = begin  # What the next session is told.
        self._can_ask = can_ask
        self._inherited_alarm = unanswered
        self._orders: list[Order] = []
        self._now_s = now_s
        self._time_up_s = now_s  # When WAITING or STOPPING ends.
        self._limit_s = math.inf  # When --duration is over.
        self._heartbeat_s = -math.inf
        self._stop_cause: StopCause | None = None

        self._failure: Failed | None = None  # The last that this child reported.
        self._failures = 0  # In a row.
        self._is_played = False  # A recording stands in for the patient.
        self._started_s = math.inf  # When this child began to run.
        self._printed_failure = ""  # The failure that was printed last, which is not printed again.

        self._progress = SessionHeartbeat()
        self._mode: PageState | None = None  # Scanning or resting, once this child has said which.
        self._questions = Questions()
        self._draft = ""
        self._is_private = False
        self._shows_drafts = False  # Until the patient has said so themselves.
        self._brain_waves = False  # Whether the last signal event gave them as its cause.
        self._bell_trouble = ""
        self._may_sleep = False
        if unanswered:
            self._emit(Alarm(0.0, unanswered, "earlier"))

    def take(self) -> list[Order]:
        """The orders since the last call, to be carried out in turn."""
        orders = self._orders
        self._orders = []
        return orders

    def bedside(self) -> BedsideStatus:
        """How things stand now."""
        trouble = self.alarms.trouble
        if self._mode:
            state = PageState.NO_SIGNAL if trouble else self._mode
        else:
            state = PageState.DOWN if trouble else PageState.STARTING
        progress = replace(self._progress, mute=self._progress.mute or bool(self._bell_trouble))
        paused_s = self.alarms.paused_s(self._now_s)
        # While no call can be heard, the page must not say that nothing needs to be done.
        brain_waves = self._brain_waves and not trouble
        cannot_rest = bool(self._begin.settings.rest_after_s) and not progress.can_wake
        return BedsideStatus(
            state,
            self.alarms.current,
            trouble,
            paused_s,
            progress,
            self._draft if self._shows_drafts else "",
            brain_waves,
            self._may_sleep,
            cannot_rest,
            self._questions.latest,
            self._is_private,
        )

    def tick(self, now_s: float) -> None:
        """Let time pass. Call it several times a second."""
        self._now_s = now_s
        if now_s > self._limit_s:
            self._limit_s = math.inf
            self.handle(Stop(StopCause.LIMIT), now_s)
        match self.state:
            case ChildState.WAITING if now_s >= self._time_up_s:
                self._move(ChildTrigger.TIME_UP)
                self._failure = None
                self._order(Spawn(self._begin))
            case ChildState.STOPPING if now_s >= self._time_up_s:
                self._move(ChildTrigger.TIME_UP)
        self._update_alarms()
        self._tell(self._questions.expire(now_s, self._time_s))
        if now_s > self._heartbeat_s + HEARTBEAT_S:
            self._heartbeat_s = now_s
            alarm = self.alarms.current
            self._order(Send(GuardianHeartbeat(alarm.reason if alarm else "")))

    def handle(self, received: Input, now_s: float) -> None:
        """Take an input from the session, from a carer or from the driver."""
        self._now_s = now_s
        if self.state is ChildState.STOPPED:
            return
        match received:
            case SessionHeartbeat():
                self._progress = received
                self._questions.note_spelling(received.is_spelling_answer, now_s)
            case ForgetMessage():
                self._questions.forget(received, now_s)
                self._order(received)
            case Event():
                self._follow(received)
            case Started():
                self._started(received)
            case Changed():
                self._changed(received)
            case Failed() if self._is_played:  # What was played cannot be had again by a restart.
                self._failure = received
                self._stop(Stop(StopCause.LIMIT))
            case Failed():
                self._move(ChildTrigger.FAILURE)
                self._failure = received
                self._report(received)
            case SlowStart() if self._must_restart and not self.alarms.trouble:
                self._report(received.failure)
            case Exited():
                self._exited(received)
            case StreamChosen():
                self._stream_chosen(received.position)
            case Finished():
                self._stop(Stop(StopCause.LIMIT))
            case Stop():
                self._stop(received)
            case AnswerAlarm():
                self._answer()
            case Pause():
                self._pause(received.duration_s)
            case AskQuestion():
                self._questions.send(received.text, now_s)
                self._order(Send(received))
            case AskConsent():
                self._order(Send(received))
            case SelectionConcealed():
                self._count_selection()
            case SoundChanged():
                self._bell_changed(received.trouble)
            case SleepChanged():
                self._sleep_changed(received.may_sleep)

    def warn(self, warning: Warned) -> None:
        """Give a warning of the guardian's own, such as that the phone cannot be reached."""
        self._emit(replace(warning, time_s=self._time_s))

    @property
    def _time_s(self) -> float:
        """The time in the recording, with which events are stamped."""
        return self._progress.time_s

    @property
    def _must_restart(self) -> bool:
        """Whether the patient may be alone, so that a failure must ring and not merely end the program."""
        return self._begin.request.unattended or self._begin.resuming

    def _order(self, *orders: Order) -> None:
        self._orders.extend(orders)

    # Events and the alarm

    def _emit(self, event: Event) -> None:
        """One of the guardian's own events, which the session's journal and markers get too."""
        self._follow(event)
        self._order(Send(event))

    def _follow(self, event: Event) -> None:
        match event:
            case Alarm():
                self.alarms.ring(event, self._now_s)
                self._announce()
            case Signal():
                self.alarms.signal(event, self._now_s)
                self._brain_waves = event.cause == "brain_waves"
            case State():
                self._mode = PageState(event.state)
            case Selection():
                self._count_selection()
            case Draft() if not self._is_private:
                self._draft = event.text
            case PrivacySet():
                self._is_private = event.private
                self._shows_drafts = bool(event.shows_drafts)
                if event.private:
                    self._draft = ""
        self._tell(self._questions.follow(event, self._now_s))
        self._order(Emit(event, self._progress.is_writing))

    def _count_selection(self) -> None:
        """A restarted session makes only those of `--selections` that are left."""
        request = self._begin.request
        if request.selections:
            self._begin = replace(self._begin, request=replace(request, selections=request.selections - 1))

    def _tell(self, outcomes: list[Unanswered]) -> None:
        """They are not followed, or each would also close a later question that has the same words."""
        for outcome in outcomes:
            self._order(Emit(outcome), Send(outcome))

    def _interrupt_questions(self) -> None:
        self._tell(self._questions.interrupt(self._now_s, self._time_s))

    def _announce(self) -> None:
        """Both the phone and the ward learn of the alarm only here, so that they cannot disagree."""
        self._order(Announce(self.alarms.current, self._time_s))

    def _update_alarms(self) -> None:
        if self.state in (ChildState.STOPPING, ChildState.STOPPED):
            return
        if self.alarms.end_pause_if_over(self._now_s):
            self._emit(Paused(self._time_s, 0))
        may_be_shutting_down = self.state is ChildState.WAITING and self._failures <= 1
        if not may_be_shutting_down:
            raised = self.alarms.due(self._now_s, self._time_s)
            if raised:
                self._announce()
            for alarm in raised:
                self._order(Emit(alarm), Send(alarm))
        if unanswered := self.alarms.reminder(self._now_s):
            self._order(Remind(unanswered))

    def _answer(self) -> None:
        if self.alarms.answer(self._now_s):
            self._announce()
            self._emit(Answered(self._time_s))

    def _pause(self, duration_s: float) -> None:
        """Whoever pauses the alarms knows of the trouble, but may not have noticed a call."""
        self.alarms.pause(duration_s, self._now_s)
        if duration_s and self.alarms.states[Reason.CALL] not in ON:
            self._answer()
        self._emit(Paused(self._time_s, duration_s))

    def _bell_changed(self, trouble: str) -> None:
        self._bell_trouble = trouble
        self._order(Log("The bell makes no sound." if trouble else "The bell sounds again."))
        if trouble:
            self.warn(Warned(f"The alarm makes no sound at the bedside: {trouble}.", cause="bell_mute"))

    def _sleep_changed(self, may_sleep: bool) -> None:
        self._may_sleep = may_sleep
        self._order(Log("The computer cannot be kept awake." if may_sleep else "The computer is kept awake."))
        if not may_sleep:
            return
        if self._begin.request.screen == "none":
            # A computer with no desktop always refuses, which is not worth an event at each start.
            self._order(Print(CANNOT_KEEP_AWAKE))
        else:
            self.warn(Warned(CANNOT_KEEP_AWAKE, cause="may_sleep"))

    # The child

    def _move(self, trigger: ChildTrigger) -> None:
        before = self.state
        self.state = TRANSITIONS[before, trigger]
        if self.state is not before:
            self._order(Log(f"Session: {before.name} -> {self.state.name}, on {trigger.name}."))
        if self.state is ChildState.STOPPED and self._stop_cause:
            self._finish(self._stop_cause)

    def _started(self, started: Started) -> None:
        self._move(ChildTrigger.STARTED)
        if self._printed_failure:
            self._order(Print("The session is running again."))
        if not self._begin.resuming:
            self._limit_s = self._now_s + (self._begin.request.duration_s or math.inf)
        self._begin = replace(
            self._begin, settings=started.settings, resuming=True, amplifier=started.amplifier
        )
        self._started_s = self._now_s
        self._is_played = started.is_played
        self._failure = None
        self._printed_failure = ""
        self._progress = SessionHeartbeat()
        self.alarms.signal_alarm_s = started.settings.signal_alarm_s
        self.alarms.started(self._now_s)
        self._order(Connect(started.settings))

    def _changed(self, changed: Changed) -> None:
        old = self._begin.settings
        new = changed.settings
        same_source = (old.stream, old.headset) == (new.stream, new.headset)
        amplifier = self._begin.amplifier if same_source else None
        self._begin = replace(self._begin, settings=new, amplifier=amplifier)
        self.alarms.signal_alarm_s = new.signal_alarm_s
        self._order(Connect(new))
        if not changed.restart:
            return
        self._move(ChildTrigger.EDITED)
        if self.state is ChildState.WAITING:
            self._order(Print("The settings have changed, so the session starts again."), Kill())
            self._interrupt_questions()
            self._draft = ""  # The new session tells of it again, unless it was erased or not kept.
            self._mode = None
            self._time_up_s = self._now_s
            self.alarms.signal(Signal(self._time_s, "lost", "it is starting again", "stream"), self._now_s)

    def _report(self, failure: Failed) -> None:
        """Log a failure and, if the patient may be alone, have it ring."""
        is_new = failure.message != self._printed_failure
        if is_new:
            self._order(Log(f"The session failed ({failure.cause}). {failure.for_log}"))
        if not self._must_restart:
            return
        self.alarms.failed(Alarm(0.0, Reason.FAULT.value, failure.cause, failure.message))
        if is_new:
            self._printed_failure = failure.message
            vague = f"The session failed ({failure.cause}). The carer's page says why."
            redacted = failure.message if failure.for_log == failure.message else vague
            self._order(Print(f"Error: {failure.message} Trying again.", f"Error: {redacted} Trying again."))

    def _exited(self, exited: Exited) -> None:
        self._mode = None
        self._progress = SessionHeartbeat(self._time_s)
        if self.state is ChildState.STOPPING:
            self._move(ChildTrigger.LOST)
            return
        crash = Failed.quoting_nothing("crashed", f"The session ended unasked, with status {exited.status}.")
        failure = exited.failure or self._failure or crash
        if failure is not self._failure:
            self._report(failure)
        if self._must_restart:
            self._move(ChildTrigger.LOST)
            self._wait_to_restart()
        elif failure.streams and self._can_ask:
            self._move(ChildTrigger.AMBIGUOUS)
            self._order(AskWhichStream([summary for summary, _ in failure.streams]))
        else:
            self._refuse(failure)

    def _wait_to_restart(self) -> None:
        ran_steadily = self._now_s > self._started_s + STEADY_S
        self._failures = 1 if ran_steadily else self._failures + 1
        self._started_s = math.inf
        self._time_up_s = self._now_s + SHUTDOWN_GRACE_S + wait_s(RESTART_WAITS_S, self._failures - 1)
        self._order(PublishNotRunning(self._time_s))
        self._interrupt_questions()

    def _stream_chosen(self, position: int | None) -> None:
        assert self._failure
        if position is None:
            self._refuse(self._failure)
            return
        _, stream_id = self._failure.streams[position]
        request = self._begin.request
        given = {**request.given, "stream": stream_id}
        self._begin = replace(self._begin, request=replace(request, given=given))
        self._move(ChildTrigger.CHOSEN)
        self._time_up_s = self._now_s

    def _refuse(self, failure: Failed) -> None:
        self._move(ChildTrigger.REFUSED)
        self._order(Refuse(failure))

    def _stop(self, stop: Stop) -> None:
        if self.state is not ChildState.STOPPING:
            self._stop_cause = stop.cause
            self._time_up_s = self._now_s + STOPPING_S
            self._order(Log(f"Told to stop by: {stop.cause.name}."), Send(stop))
        self._move(ChildTrigger.STOP)

    def _finish(self, cause: StopCause) -> None:
        """An alarm that the end does not answer stays on the ward, and rings again at the next start."""
        self._order(Kill(), PublishNotRunning(self._time_s))
        self._interrupt_questions()
        if self._end_answers(cause) and self.alarms.answer(self._now_s):
            self._announce()
        if self.alarms.current:
            self._order(Print("Nobody has answered the alarm. It will ring again at the next start."))
        elif cause is not StopCause.SYSTEM:
            self._order(SayGoodbye(self._questions.latest))
        if self._is_played and self._failure:
            self._order(Refuse(self._failure))

    def _end_answers(self, cause: StopCause) -> bool:
        """Whether this stop answers the alarm. Only a person who stops the session has heard it."""
        if cause is StopCause.PERSON:
            return True
        # A simulated or recorded patient's alarm must not ring in a real patient's next session.
        has_no_patient = bool(self._begin.request.demo_id) or self._is_played
        return cause is StopCause.LIMIT and has_no_patient and not self._inherited_alarm
