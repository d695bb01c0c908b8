"""What every conversation has: an engine, the screen's state, and a script that waits without a clock.

Whoever drives one gives it samples and news, calls `step` with the time, and carries out what `take`
returns. The live session does that with real parts, and the tests and benchmarks with simulated ones.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from assist.conversation.mailbox import Mailbox
from assist.conversation.meaning.reply import Reply
from assist.conversation.orders import (
    Act,
    Chime,
    Fed,
    Forget,
    Mention,
    Output,
    Pip,
    Restarted,
    Say,
    Submitted,
)
from assist.conversation.screen_state import Notice, ScreenState
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, BriefCall, Cue, Input, Rest, Undo
from assist.events import (
    Alarm,
    Answered,
    BlinkFound,
    Calling,
    Event,
    Forgotten,
    Message,
    Practice,
    Selection,
    Signal,
    Undone,
    Warned,
)
from assist.settings import Settings
from models.spelling.language import Forecast
from stimulus.language import Language
from stimulus.scene import Scene, Shown, Tile

COMING_SHOWN_S = 60.0  # about how long the carer takes to come; after that the promise would be stale
UNTIL_EVENT = math.inf  # a script that yields this waits for an event or the driver, and not for a time
Script = Iterator[float]


class Conversation:
    """The part that a patient's session, a calibration and another program's cues have in common."""

    def __init__(self, engine: Engine, settings: Settings, practice: bool = False) -> None:
        self.engine = engine
        self.settings = settings
        self.practice = practice
        self.text = Language(settings.language).text
        self.screen = ScreenState()
        self.screen.set_look(settings)
        self.now_s = 0.0
        self.speaking = False
        self.interruptions = 0  # a round that sees this change is void
        self.cued_languages: tuple[str, ...] = ()  # of each item that is cued, where its board states one
        self._outputs: list[Output] = []
        self._coming_until_s = math.inf
        self._script = self._begin()

    def _begin(self) -> Script:
        self._set_up()
        yield from self.script()

    def _set_up(self) -> None:
        if self.settings.call == "six-blinks":
            self.submit(BriefCall())

    def script(self) -> Script:
        """Does a little at each step, and yields the time until which it has nothing to do."""
        raise NotImplementedError

    def step(self, now_s: float, speaking: bool = False) -> float | None:
        """Go on as far as is due. Gives the time of the next step, or None once the script has ended."""
        self.now_s = now_s
        self.speaking = speaking
        if now_s > self._coming_until_s:
            self._coming_until_s = math.inf
            self.screen.notice(Notice.CARER)
        return next(self._script, None)

    def take(self) -> list[Output]:
        """All that has been asked of the driver since it last looked."""
        outputs = [*self._outputs, *self.screen.orders]
        self._outputs = []
        self.screen.orders = []
        return outputs

    # What the driver gives.

    def feed(self, samples_uv: np.ndarray) -> None:
        """Take the amplifier's next (channels, samples)."""
        self.order(Fed(samples_uv))
        self.emit(*self.engine.feed(samples_uv))

    def submit(self, item: Input, stamp_s: float = 0.0) -> None:
        """Give the engine an input now, and have it recorded."""
        self.order(Submitted(self.engine.n_samples, item, stamp_s))
        self.emit(*self.engine.apply(item))

    def cue(self, code: int, sample: int | None, stamp_s: float, items: tuple[int, ...] = ()) -> None:
        """With no `sample`, the cue fell where there is no signal."""
        if sample is not None and sample >= 0:
            self.submit(Cue(sample, code, items), stamp_s)

    def shown(self, shown: Shown, sample: int | None) -> None:
        """The screen has shown a cue, while the amplifier took this sample."""
        self.screen.shown(shown)
        self.cue(shown.flash.code, sample, shown.stamp_s, shown.flash.indices)
        if self.settings.spoken_cues and self.screen.scene.resting:
            self.order(Pip())
        elif self.settings.spoken_cues:
            tiles = self.screen.scene.tiles
            captions = [tile.caption for i, tile in enumerate(tiles) if i in shown.flash.indices]
            languages = {name for i, name in enumerate(self.cued_languages) if i in shown.flash.indices}
            self.order(Mention(", ".join(captions), languages.pop() if len(languages) == 1 else ""))

    def use(self, engine: Engine) -> None:
        """Go on with another engine, since the amplifier has come back changed."""
        resting = self.engine.resting
        self.engine = engine
        self.interruptions += 1
        self.order(Restarted())
        self._set_up()
        self.submit(Rest(resting))

    def halt(self) -> None:
        """Select nothing more until the next `step`, which begins the round again."""
        self.interruptions += 1
        self.submit(Abandon())
        self.screen.show(Scene(focus=Tile(self.text("stopped"), "🔔")))

    def ask(self, text: str, choices: tuple[str, ...] = (), is_open: bool = False) -> None:
        """Put the carer's question, if this conversation can."""

    @property
    def is_spelling_answer(self) -> bool:
        """Whether the patient is at the keyboard, with the carer's question open."""
        return False

    @property
    def is_writing(self) -> bool:
        """Whether the next selection may be part of a draft."""
        return False

    def set_mailbox(self, mailbox: Mailbox) -> None:
        """Take the present state of the mail, if this conversation has letters."""

    def set_forecast(self, forecast: Forecast | None) -> None:
        """Take the language model's answer, if this conversation spells."""

    def alarm(self, on: bool) -> None:
        """Show whether the carer is being rung."""
        self.screen.notice(Notice.ALARM, self.text("calling") if on else "")
        if on:
            self.screen.notice(Notice.CARER)

    def follow(self, event: Event) -> None:
        """See an event: one of its own, or one of the guardian's."""
        match event:
            case Signal():
                self._show_signal(event)
            case Calling(state="begun"):
                ask = "confirm_call_pip" if self.settings.spoken_cues else "confirm_call"
                self.screen.notice(
                    Notice.CALLING, self.text(ask if self.engine.state.confirming else "keep_blinking")
                )
                # At rest the bell is only a second away, so a tone is worth its noise only in place of sight.
                if self.settings.spoken_cues or not self.engine.resting:
                    self.order(Chime())
            case Calling():
                self.screen.notice(Notice.CALLING)
            case BlinkFound():
                self.screen.acknowledge(self.engine.gains)
            case Answered():
                self._coming_until_s = self.now_s + COMING_SHOWN_S
                self.screen.notice(Notice.CARER, self.text("coming"))
                self.say(self.text("coming"))

    def _show_signal(self, signal: Signal) -> None:
        lost = ""
        poor = ""
        if signal.state == "lost":
            lost = self.text("lost" if signal.cause in ("stream", "electrodes", "faded") else "hidden")
        elif signal.state == "poor" and signal.electrodes:
            poor = self.text("poor", electrodes=", ".join(signal.electrodes))
        self.screen.notice(Notice.SIGNAL, lost)
        self.screen.notice(Notice.POOR, poor)

    # What scripts use.

    @property
    def has_signal(self) -> bool:
        """Whether blinks can be heard."""
        state, _ = self.engine.signal
        return state in ("ok", "poor")

    def order(self, output: Output) -> None:
        """Leave something for the driver to carry out."""
        self._outputs.append(output)

    def emit(self, *events: Event) -> None:
        """Publish events, and follow them. In practice a selection is told as such."""
        for event in events:
            told = Practice(**vars(event)) if self.practice and isinstance(event, Selection) else event
            self.order(told)
            self.follow(told)

    def warn(self, message: str, cause: str | None = None, facts: dict[str, Any] | None = None) -> None:
        """Tell the carer, without ringing."""
        self.emit(Warned(message, self.engine.time_s, cause, facts))

    def say(self, text: str, language: str = "", sound: bytes = b"") -> None:
        """Speak, or play the recording `sound`. No cue is shown until that is over."""
        self.speaking = True
        self.order(Say(text, language, sound))

    def carry_out(self, reply: Reply) -> None:
        """Speak, act, undo or call, as a selection means. Practice does none of them."""
        if self.practice:
            return
        time_s = self.engine.time_s
        message = Message(time_s, reply.item.id, reply.say, reply.question or None)
        if reply.is_private:
            message = replace(message, text="")
        if reply.undone:
            self.submit(Undo(reply.forget))
        if reply.undone and not reply.is_private:
            self.emit(Undone(time_s, reply.undone))
        if reply.say:
            self.say(reply.say, reply.language, reply.sound)
        if message.text:
            self.emit(message)
        elif reply.question:  # The carer must not wait for an answer that has been given.
            self.emit(Message(time_s, "private", self.text("answered_privately"), reply.question))
        for order in reply.orders:
            self.order(order)
            if isinstance(order, Forget):
                self.emit(Forgotten(time_s))
        if reply.action:
            self.order(Act(reply.action, message))
        if ":call" in reply.commands:
            self.emit(Alarm(time_s, "call"))

    def pause(self, seconds: float) -> Script:
        """Wait so long, whatever happens meanwhile."""
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            yield until_s

    def wait_for_speech(self, least_s: float = 0.0) -> Script:
        """Wait so long, and until nothing is being said."""
        yield from self.pause(least_s)
        while self.speaking:
            yield UNTIL_EVENT
