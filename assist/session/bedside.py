"""Joins the voice, the alarm, the carer's page and the ward to a session, and carries out replies."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from assist.console import say
from assist.conversation.dialogue import Reply
from assist.engine.inputs import Undo
from assist.events import Message
from assist.guardian.alarm import Alarm
from assist.guardian.page import serve_carer
from assist.guardian.ward import Ward
from assist.session.actions import Actions
from assist.session.session import Script, Session, pause
from assist.sound.voice import Loudspeaker, Voice
from stimulus.scene import Shown


@dataclass(frozen=True)
class _SoundTrouble:
    reason: str


@dataclass
class Bedside:
    session: Session
    voice: Voice
    actions: Actions

    def carry_out(self, reply: Reply) -> None:
        session = self.session
        if session.setup.practice:
            return
        if reply.say:
            self.voice.say(reply.say)
        if reply.undone:
            session.submit(Undo(reply.forget))
            session.tell("undo", item=reply.undone)
        message = Message(session.engine.time_s, reply.item.id, reply.say, reply.question or None)
        if reply.say:
            session.emit(message)
        if reply.action:
            self.actions.start(reply.action, message)
        if ":call" in reply.commands:
            session.tell("alarm", reason="call")

    def hush(self, least_s: float = 0.0) -> Script:
        yield from pause(least_s)
        while self.voice.busy:
            yield

    def finish(self) -> Script:
        while self.voice.busy or self.actions.busy:
            yield
        yield


@contextmanager
def open_voice(session: Session, audible: bool) -> Iterator[Voice]:
    settings, stage = session.setup.settings, session.stage
    deliver = session.setup.inbox.put
    voice = Loudspeaker(settings.language, lambda why: deliver(_SoundTrouble(why))) if audible else Voice()

    def receive(message: object) -> None:
        if isinstance(message, _SoundTrouble):
            stage.notice("trouble", stage.language.text("mute") if message.reason else "")
            if message.reason:
                session.warn(
                    f"There is no sound: {message.reason}. Words show on the screen and the page only."
                )
        elif isinstance(message, Shown) and settings.spoken_cues:
            voice.cue(
                ", ".join(
                    tile.caption for i, tile in enumerate(stage.scene.tiles) if i in message.flash.indices
                )
            )

    session.handlers.append(receive)
    try:
        yield voice
    finally:
        voice.close()


@contextmanager
def _awake(session: Session, audible: bool) -> Iterator[None]:
    from wakepy import keep

    with ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):
            mode = stack.enter_context(keep.presenting(on_fail="pass"))
        if not mode.active:
            message = (
                "This computer cannot be kept awake. Turn off sleep and the screen lock in its settings."
            )
            (session.warn_soon if audible else say)(message)
        yield


@contextmanager
def open_bedside(session: Session, audible: bool) -> Iterator[Bedside]:
    settings = session.setup.settings
    with ExitStack() as stack:
        voice = stack.enter_context(open_voice(session, audible))
        alarm = Alarm(session, voice)
        stack.enter_context(serve_carer(session, alarm))
        ward = Ward(settings.mqtt, session.warn_soon) if settings.mqtt.host else None
        if ward:
            session.outputs.append(ward.publish)
            stack.callback(ward.close)
        stack.enter_context(_awake(session, audible))
        voice.say(session.stage.language.text("sound_test"))
        yield Bedside(session, voice, Actions(settings.actions, ward, session.warn_soon))
        if not session.terminated:  # whoever ended the session was there
            alarm.forget()
