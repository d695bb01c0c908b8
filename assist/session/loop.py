"""The loop of a live session. It drives the conversation, and all that is slow reports to its inbox."""

import queue
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from pylsl import local_clock

from acquisition.lsl.deliveries import Delivery
from acquisition.lsl.outlets import marker_outlet
from assist.conversation.mailbox import Mailbox
from assist.conversation.orders import (
    Act,
    Chime,
    Conceal,
    Fed,
    Forget,
    Keep,
    MarkRead,
    Mention,
    Output,
    Pip,
    Post,
    Predict,
    Prepare,
    Restarted,
    Say,
    Submitted,
    Volume,
)
from assist.conversation.patient_session import PatientSession
from assist.engine.inputs import Gap
from assist.errors import EXPECTED_ERRORS, SessionError
from assist.events import Alarm, BlinkFound, CueShown, Event, Selection, State, Timed, Warned
from assist.mail.post_office import PostOffice
from assist.messages import (
    AskConsent,
    AskQuestion,
    Changed,
    ForgetMessage,
    GuardianHeartbeat,
    SelectionConcealed,
    SoundChanged,
    Stop,
    ThreadDied,
    ToGuardian,
)
from assist.profile.records.log import trace_of
from assist.session.actions import Actions
from assist.session.classifier_host import ClassifierFailed
from assist.session.edit_watch import Edited
from assist.session.inbox import GuardianSilent, Inbound, Inbox
from assist.session.predictor import ForecastReady, Predictor
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.session.veil import Concealed, Veil
from assist.sound.speaking.voice import Voice
from assist.source.stream_watch import TRACE_BLINKS, pulse_of
from stimulus.scene import Died, Pressed, Shown

MARKER_STREAM = "blinkspeak-markers"
POLL_S = 0.05  # The loop wakes this often, since the end of speech and a silent stream send no message.
PULSE_EVERY_S = 0.25  # The guardian hears this often that the session lives, and the page's trace moves on.
LAST_MARKER_S = 0.2  # The last markers get this long to leave, since closing an outlet drops them.


@dataclass(frozen=True)
class Parts:
    """What a session is made of. Whoever opened these closes them."""

    inbox: Inbox
    streams: Streams
    feed: SampleFeed
    screen: ScreenKeeper
    voice: Voice
    store: SessionStore
    predictor: Predictor | None = None
    post_office: PostOffice | None = None


class SessionLoop:
    """Each pass reads the inbox, steps the conversation, and dispatches its outputs."""

    def __init__(self, parts: Parts, report: Callable[[ToGuardian], None], marker_id: str = "") -> None:
        """`report` gets each event and pulse. `marker_id` is the source id of a demo's marker stream."""
        self._parts = parts
        self._report = report
        self._conversation = parts.feed.conversation
        self._conversation.screen.lead_s = parts.screen.screen.lead_s
        parts.voice.pronounce(self._conversation.settings.pronounce)
        self._actions = Actions(self._conversation.settings, parts.inbox.put)
        # Anyone who can reach this computer can read an outlet, and this one has the patient's words.
        publish = self._conversation.settings.publish_markers
        self._markers = marker_outlet(MARKER_STREAM, marker_id) if publish else None
        self._is_demo = bool(marker_id)
        self._veil = Veil(self._conversation)
        self._blinks_s: deque[float] = deque(maxlen=TRACE_BLINKS)
        self._cue_stamp_s = 0.0  # The last cue was shown at this time, on LSL's clock.
        self._pulse_sent_s = 0.0
        self._guardian_silent = False  # Meanwhile the conversation is paused.
        self._mute = False  # The loudspeaker has failed.
        self.stopped = False  # The loop was ended before the conversation's own end.
        self.edited: Edited | None = None  # This edit waits for a moment between choices.

    def run(self, only_asks_consent: bool = False) -> None:
        """Until the conversation, its speech and its actions have ended, or until it is stopped."""
        conversation = self._conversation
        parts = self._parts
        parts.store.begin_recording(conversation.engine)
        conversation.emit(State(0.0, "scanning"))
        if only_asks_consent:
            self._handle(AskConsent())
        try:
            due_s: float | None = 0.0
            while not self.stopped and (due_s is not None or parts.voice.busy or self._actions.busy):
                self._process_inbox(self._wait_s(due_s))
                if not self._guardian_silent and not self.stopped:
                    due_s = conversation.step(local_clock(), parts.voice.busy)
                    self._dispatch_outputs()
                    self._apply_edit()
                    if only_asks_consent and self._has_asked_consent:
                        break
            self._process_inbox(0.0)
            conversation.submit(Gap())  # This tells the engine, and a replay, that no more samples come.
            self._dispatch_outputs()
            if self._markers:
                time.sleep(LAST_MARKER_S)
        except Exception as error:
            if self._veil.is_down and not isinstance(error, EXPECTED_ERRORS):
                raise SessionError(f"Blinkspeak failed unexpectedly ({self._describe(error)}).") from None
            raise
        finally:
            # Otherwise the stream would outlive the session, and its listeners would wait on it.
            self._markers = None

    @property
    def _has_asked_consent(self) -> bool:
        conversation = self._conversation
        assert isinstance(conversation, PatientSession)
        return not conversation.is_asking_consent and conversation.between_choices

    def _describe(self, error: BaseException) -> str:
        """For the carer. An unforeseen error's own text may quote what is being written."""
        return trace_of(error) if self._veil.is_down else repr(error)

    def _wait_s(self, due_s: float | None) -> float:
        """Until the next step is due. One that was due already at the last step is waiting for a message."""
        if self._guardian_silent or due_s is None or due_s <= self._conversation.now_s:
            return POLL_S
        return min(max(due_s - local_clock(), 0.0), POLL_S)

    def _apply_edit(self) -> None:
        """Between choices, hand an edit to the conversation, or stop so that a new session can read it."""
        conversation = self._conversation
        edited = self.edited
        if not (edited and isinstance(conversation, PatientSession) and conversation.between_choices):
            return
        if edited.restart:
            self.stopped = not self._actions.busy
        else:
            self.edited = None
            conversation.apply_settings(edited.settings, edited.boards)
            self._parts.voice.pronounce(edited.settings.pronounce)
            if self._parts.post_office:
                self._parts.post_office.apply(edited.settings)
            self._report(Changed(edited.settings, restart=False))

    def _process_inbox(self, wait_s: float) -> None:
        """Wait up to `wait_s` for messages, handle them all, and check the streams and the screen."""
        conversation = self._conversation
        parts = self._parts
        self._dispatch_outputs()
        with suppress(queue.Empty):
            self._handle(parts.inbox.get(timeout=wait_s))
            for _ in range(parts.inbox.qsize()):
                self._handle(parts.inbox.get())
        parts.feed.poll()
        parts.streams.require_alive()
        trouble = parts.screen.reopen_if_lost(awaiting_cue=not conversation.screen.idle)
        if trouble:
            conversation.screen.idle = True  # The cue that was on its way will never be shown.
            conversation.warn(trouble, cause="window_reopened")
        conversation.screen.ready = parts.screen.screen.ready
        self._dispatch_outputs()
        if local_clock() > self._pulse_sent_s + PULSE_EVERY_S:
            self._send_pulse()

    def _send_pulse(self) -> None:
        parts = self._parts
        self._pulse_sent_s = local_clock()
        conversation = self._conversation
        pulse = pulse_of(conversation.engine, self._blinks_s)
        pulse = replace(
            pulse, is_writing=conversation.is_writing, is_spelling_answer=conversation.is_spelling_answer
        )
        self._report(
            replace(pulse, frames=parts.screen.screen.frames, speaking=parts.voice.busy, mute=self._mute)
        )

    def _handle(self, message: Inbound) -> None:
        conversation = self._conversation
        parts = self._parts
        match message:
            case Shown():
                conversation.shown(message, parts.feed.amplifier.sample_at(message.stamp_s))
            case Died():
                parts.screen.died(message.reason)
            case Stop() | Pressed(key="escape"):
                self.stopped = True
                self.edited = None
            case GuardianHeartbeat():
                self._guardian_silent = False
                self._show_alarm(bool(message.alarm))
            case AskQuestion():
                conversation.ask(message.text, message.choices, message.is_open)
            case AskConsent() if isinstance(conversation, PatientSession):
                conversation.ask_consent()
            case Edited():
                # A later edit replaces one that is waiting, but not that one's need for a restart.
                restart = message.restart or bool(self.edited and self.edited.restart)
                self.edited = replace(message, restart=restart)
            case ForecastReady():
                conversation.set_forecast(message.forecast)
            case Mailbox():
                conversation.set_mailbox(message)
            case GuardianSilent():
                self._pause_without_guardian(message)
            case SoundChanged():
                self._mute = bool(message.trouble)
                conversation.screen.notice("trouble", conversation.text("mute") if self._mute else "")
                if self._mute:
                    conversation.warn(
                        f"There is no sound: {message.trouble}. Words show on the screen and the page only.",
                        cause="no_sound",
                    )
            case ClassifierFailed():
                conversation.emit(Alarm(conversation.engine.time_s, "fault", "classifier", message.message))
                conversation.warn(message.message, cause="classifier_failed")
                parts.feed.drop_classifier()
            case ThreadDied():
                raise SessionError(f"One of its threads died ({self._describe(message.error)}).")
            case Warned(time_s=None):  # One of this process's other threads has sent it.
                conversation.warn(message.message, message.cause, message.facts)
            case Timed() | Warned():
                # The guardian has sent it, and may still go by the time of the session before this one.
                time_s = min(message.time_s or 0.0, conversation.engine.time_s)
                self._publish(replace(message, time_s=time_s))
                conversation.follow(message)
            case _ if isinstance(message, Delivery):
                parts.feed.take(message)
        self._dispatch_outputs()

    def _show_alarm(self, on: bool) -> None:
        self._conversation.alarm(on)
        self._parts.voice.note_alarm(on)

    def _pause_without_guardian(self, message: GuardianSilent) -> None:
        """With no guardian a call might reach nobody, so the patient is not led to think that all is well."""
        if not self._guardian_silent:
            self._publish(message.alarm)
            self._conversation.halt()
            self._show_alarm(True)
        self._guardian_silent = True
        if message.for_good:
            self.stopped = True

    def _dispatch_outputs(self) -> None:
        """Do all that the conversation has asked for since the last call."""
        for output in self._veil.take():
            self._dispatch(output)

    def _dispatch(self, output: Output | Concealed) -> None:
        parts = self._parts
        engine = self._conversation.engine
        match output:
            case Concealed():
                self._pass_over(output.output)
            case Conceal():
                pass  # The veil has followed it.
            case Fed():
                parts.store.record(output)
            case Submitted():
                self._cue_stamp_s = output.stamp_s
                parts.store.record(output)
            case Restarted():
                parts.store.begin_recording(engine)
            case Event():
                self._publish(output)
                self._report(output)
            case Say():
                parts.voice.say(output.text, output.language, output.sound)
            case Mention():
                parts.voice.mention(output.text, output.language)
            case Volume():
                parts.voice.set_volume(output.times)
            case Chime():
                parts.voice.chime()
            case Pip():
                parts.voice.pip()
            case Prepare():
                parts.voice.prepare(output.speeches)
            case Predict():
                assert parts.predictor
                parts.predictor.ask(output.context)
            case Act():
                self._actions.start(output)
            case Post() | MarkRead():
                if parts.post_office:
                    parts.post_office.take(output)
            case Keep():
                parts.store.keep(output, engine.model)
            case Forget():
                parts.store.forget(output.text)
                self._report(ForgetMessage(output.text))
            case _:
                parts.screen.screen.send(output)

    def _pass_over(self, output: Output) -> None:
        """What is concealed is only counted. But a demo's simulated patient must see it on the markers."""
        if isinstance(output, Submitted):
            self._cue_stamp_s = output.stamp_s
        elif isinstance(output, Event) and self._is_demo:
            self._mark(output)
        if isinstance(output, Selection):
            self._report(SelectionConcealed())

    def _publish(self, event: Event) -> None:
        """Write an event to the journal and to the marker stream if that is open."""
        self._parts.store.record(event)
        self._mark(event)
        if isinstance(event, BlinkFound):
            self._blinks_s.append(event.time_s)

    def _mark(self, event: Event) -> None:
        if self._markers:
            stamp_s = self._cue_stamp_s if isinstance(event, CueShown) else local_clock()
            self._markers.push_sample([event.to_json()], stamp_s)
