"""Records a calibration. A carer is there throughout, so it needs no guardian."""

import queue
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from acquisition.lsl.config import configure
from assist.console import say
from assist.conversation.calibration import Calibration
from assist.errors import SessionError, UsageError
from assist.events import Event
from assist.interruptions import interruptions_to
from assist.messages import ToGuardian
from assist.profile.options import Options
from assist.session.inbox import Inbox
from assist.session.loop import Parts, SessionLoop
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.settings import SWITCH
from assist.sound.speaking.voice import Loudspeaker, Voice
from assist.source.signal_source import open_or_ask
from models.features import Preprocessing
from models.model import Model
from stimulus.boards.board import Board


def record_calibration(
    options: Options,
    board: Board,
    folder: Path,
    screen_kind: str,
    lan: bool,
    marker_id: str = "",
    picks: tuple[str, ...] = (),
) -> bool:
    """Prompt the patient, and record into `folder`. Gives whether it ran to its end.

    `screen_kind` is "window", "terminal", or "none", which is silent too. `marker_id` is the source id of
    the marker stream, by which a simulated patient finds it. `picks` are channels that must be recorded too.
    """
    assert options.profile
    # The model is fitted to the recording, so no limit may cut it short.
    settings = replace(options.settings, record_limit_gb=0)
    inbox: Inbox = queue.SimpleQueue()

    def report(news: ToGuardian) -> None:
        if isinstance(news, Event):
            options.console(news)

    if settings.headset == SWITCH:
        raise UsageError("A switch needs no calibration. Start a session, or choose a headset.")
    configure(lan)
    with ExitStack() as stack:
        screen = stack.enter_context(closing(ScreenKeeper(screen_kind, settings.fullscreen, inbox.put)))
        source = open_or_ask(settings, options.profile.folder, stack, borrowing=bool(marker_id))
        screen.wait_until_open()
        streams = stack.enter_context(closing(Streams(source, "", inbox.put)))
        model = Model(preprocessing=Preprocessing(picks=picks))
        feed = SampleFeed(
            streams.signal.description, settings, model, lambda engine: Calibration(engine, settings, board)
        )
        audible = settings.spoken_cues and screen_kind != "none"
        voice = Loudspeaker(settings.language, inbox.put) if audible else Voice()
        stack.enter_context(closing(voice))
        store = stack.enter_context(closing(SessionStore(options.profile, settings, folder, None, inbox.put)))
        loop = SessionLoop(Parts(inbox, streams, feed, screen, voice, store), report, marker_id)
        stack.enter_context(interruptions_to(inbox.put))
        streams.start(feed.conversation.engine.names)
        say(
            "Calibrating, for about two minutes, or up to six with a slow patient. "
            "They blink once each time the asked picture lights up."
        )
        loop.run()
    conversation = feed.conversation
    assert isinstance(conversation, Calibration)
    if loop.stopped:
        say("The calibration was stopped, so no model was made.")
    else:
        _require_signal_to_the_end(conversation)
    return not loop.stopped


def _require_signal_to_the_end(calibration: Calibration) -> None:
    """The prompts go on without a signal, and the first of them may be enough to fit a model to."""
    _, reason = calibration.engine.signal
    advice = "Mend it with `blinkspeak check`, and try again."
    if not calibration.finished:
        raise UsageError(
            f"There is no usable signal ({reason or 'no samples came'}). {advice}",
            cause="calibration_no_signal",
        )
    # Movement is left out, since trying the call may cause it, and it ends by itself.
    if not calibration.has_signal and calibration.engine.cause in ("stream", "electrodes", "faded"):
        raise SessionError(
            f"The signal was lost before the end ({reason}), so no model was made. {advice}",
            cause="calibration_lost_signal",
        )
