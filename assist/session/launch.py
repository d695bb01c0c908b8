"""Starts a patient's session. With nobody there to read why it cannot, it says so and tries again."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

from acquisition.errors import DriverHung
from acquisition.lsl import discovery
from acquisition.lsl.config import configure
from acquisition.markers import CueCodes
from acquisition.switch import Switch
from assist.console import Console
from assist.conversation.conversation import Conversation
from assist.conversation.external_cues import CueOrigin, ExternalCues
from assist.conversation.meaning.dialogue import dialogue_for
from assist.conversation.patient_session import PatientSession
from assist.conversation.screen_state import look_of
from assist.engine.engine import Engine
from assist.errors import BAD_INPUT, EXPECTED_ERRORS, UsageError, problem_of
from assist.events import Event, Warned
from assist.fetching.pretrained import absolute, voice_of
from assist.interruptions import interruptions_to
from assist.mail.post_office import PostOffice
from assist.messages import Changed, Failed, Finished, GuardianHeartbeat, Started
from assist.profile import models
from assist.profile.drafts import DraftFile
from assist.profile.habits import load_habits
from assist.profile.options import Options
from assist.profile.privacy import PrivacyFile
from assist.profile.records.recordings import require_unused
from assist.session.classifier_host import ClassifierHost
from assist.session.edit_watch import EditWatch
from assist.session.guardian_link import GuardianLink
from assist.session.loop import Parts, SessionLoop
from assist.session.predictor import Predictor
from assist.session.sample_feed import SampleFeed
from assist.session.screens import ScreenKeeper
from assist.session.session_store import SessionStore
from assist.session.streams import Streams
from assist.settings import SWITCH, Settings
from assist.sound.speaking.readiness import speech_warnings
from assist.sound.speaking.voice import Loudspeaker, Voice
from assist.source.signal_source import open_source
from models.model import Model
from stimulus.boards.board import BoardSet
from stimulus.errors import ScreenError
from stimulus.language import Language
from stimulus.scene import Died, Scene, Status, Tile

PRACTICE_PACE_S = 1.0  # A beginner gets at least this long from cue to cue.
RETRY_S = 3.0  # The cause of a failed start stays on the screen for this long before the next try.
# A switch has a model apart from the patient's, so that presses teach that one nothing about blinks.
SWITCH_MODEL = Model(trained_on=(SWITCH,))


class _WarningsToGuardian(Console):
    """Sends each warning to the guardian once, however often the start is tried."""

    def __init__(self, link: GuardianLink) -> None:
        self._link = link
        self._sent: set[Event] = set()

    def __call__(self, event: Event) -> None:
        if event not in self._sent:
            self._sent.add(event)
            self._link.send(event)


def _warning_of(error: Exception) -> Warned:
    problem = problem_of(error)
    return Warned(problem.detail, cause=problem.cause, facts=problem.facts)


class _Starter:
    """Builds a session step by step, and remembers which step it has reached."""

    def __init__(self, link: GuardianLink, screen: ScreenKeeper) -> None:
        self._link = link
        self._screen = screen
        self._request = link.begin.request
        self._warnings = _WarningsToGuardian(link)
        # The key of [advice], in the language files, that is shown if the present step fails.
        self.cause = ""

    def attempt(self, stack: ExitStack) -> SessionLoop:
        """Reads everything afresh, since the carer may have corrected it. `stack` closes what it opens."""
        link = self._link
        request = self._request
        profile = link.profile
        inbox = link.inbox

        self.cause = "settings"
        edits = EditWatch(lambda: Options(profile, request.given, self._warnings, request.model), inbox.put)
        options = edits.options
        settings = options.settings
        options.console.warn(*profile.keep_good_settings(), cause="phone_unset")
        if request.practice and "pace_s" not in request.given:
            settings = replace(settings, pace_s=max(PRACTICE_PACE_S, settings.pace_s))

        self.cause = "board"
        boards = options.boards(original=bool(request.markers))

        self.cause = "model"
        switch = Switch() if settings.headset == SWITCH else None
        host = stack.enter_context(closing(ClassifierHost(inbox.put)))
        model = SWITCH_MODEL if switch else options.model(host.hosting)
        link.press = switch.press if switch else None
        # Set-up pairs a phone with a practice that has no window, and in which nothing need be pressed.
        if switch and request.screen != "window" and not (request.practice and request.unattended):
            raise UsageError(
                "A switch is heard through the patient's window. Leave out --headless.",
                cause="switch_needs_window",
            )

        self.cause = "start"
        folder = self._recording_folder(settings)
        is_rehearsal = bool(request.demo_id or request.practice)
        drafts = None if is_rehearsal or request.markers else DraftFile(profile, settings.record)
        privacy = PrivacyFile(profile.folder, is_rehearsal)
        make_conversation = None
        if not request.markers:
            make_conversation = self._conversation_maker(settings, boards, drafts, privacy)

        self.cause = "amplifier"
        configure(request.lan)
        signal = open_source(
            settings,
            profile.folder,
            stack,
            link.begin.amplifier,
            switch,
            lambda error: inbox.put(_warning_of(error)),
            borrowing=bool(request.demo_id),
        )

        self.cause = "window"
        self._screen.wait_until_open()

        self.cause = "amplifier"
        streams = stack.enter_context(
            closing(Streams(signal, request.markers or "", inbox.put, request.cue_codes))
        )
        make_conversation = make_conversation or self._follower_maker(settings, boards, streams)
        feed = SampleFeed(
            streams.signal.description, settings, models.with_learning(profile, model), make_conversation
        )

        self.cause = "start"
        voice = stack.enter_context(closing(self._voice(settings)))
        predictor = stack.enter_context(closing(self._predictor(settings)))
        learnt_path = None if is_rehearsal else models.learnt_path(profile, model)
        store = SessionStore(
            profile, settings, folder, learnt_path, inbox.put, drafts, None if request.demo_id else privacy
        )
        stack.enter_context(closing(store))
        post_office = None
        if not (request.markers or request.practice):
            post_office = stack.enter_context(closing(PostOffice(profile.folder, settings, inbox.put)))
        parts = Parts(inbox, streams, feed, self._screen, voice, store, predictor, post_office)
        loop = SessionLoop(parts, link.send, request.demo_id)
        # This clears the notice of an earlier try that failed.
        self._screen.screen.send(Status(look=look_of(settings)))
        if not link.begin.resuming:
            feed.conversation.say(feed.conversation.text("sound_test"))
        streams.start(feed.conversation.engine.names)
        if not (request.markers or request.practice):
            stack.enter_context(closing(edits)).start(boards)
        link.send(
            Started(options.settings, streams.identity, bool(streams.markers and streams.markers.is_played))
        )
        # Hundreds of recordings take a while to try, and the patient must be able to call meanwhile.
        threading.Thread(target=self._check_speech, args=(boards, settings), daemon=True).start()
        return loop

    def _check_speech(self, boards: BoardSet, settings: Settings) -> None:
        for message in speech_warnings(boards, settings):
            self._link.inbox.put(Warned(message, cause="unspeakable"))

    def _recording_folder(self, settings: Settings) -> Path | None:
        """None if nothing is to be recorded. A resumed session may add a part to a folder in use."""
        request = self._request
        if request.practice or not (request.out or settings.record):
            return None
        folder = request.out or self._link.profile.new_recording()
        if not self._link.begin.resuming:
            require_unused(folder)
        return folder

    def _voice(self, settings: Settings) -> Voice:
        if self._request.screen == "none":
            return Voice()
        piper_path = voice_of(
            settings,
            self._link.profile.folder,
            lambda text: self._warnings(Warned(text, cause="voice_failed")),
        )
        return Loudspeaker(settings.language, self._link.inbox.put, piper_path)

    def _predictor(self, settings: Settings) -> Predictor:
        name = "" if self._request.markers else absolute(settings.language_model, self._link.profile.folder)
        return Predictor(name, settings.language, self._link.inbox.put)

    def _follower_maker(
        self, settings: Settings, boards: BoardSet, streams: Streams
    ) -> Callable[[Engine], Conversation]:
        """For another program's cues. The default board is no word on what that program shows."""
        request = self._request
        assert streams.markers
        is_named = "board" in request.given or settings.board != Settings().board
        origin = CueOrigin(
            len(CueCodes(request.cue_codes).listed),
            is_named or streams.markers.board == settings.board,
            streams.markers.is_played,
        )
        return lambda engine: ExternalCues(
            engine, settings, boards.home, request.cues, request.selections, request.practice, origin
        )

    def _conversation_maker(
        self, settings: Settings, boards: BoardSet, drafts: DraftFile | None, privacy: PrivacyFile
    ) -> Callable[[Engine], Conversation]:
        """Read now all that a conversation needs. Its engine comes once the channels are known."""
        request = self._request
        habits = load_habits(self._link.profile.habits_path)
        if "pace_s" in request.given:
            habits.slowness = 1  # A pace that is asked for overrules the patient's own slower and faster.
        dialogue = dialogue_for(boards, settings, habits)
        dialogue.privacy = privacy.privacy
        dialogue.resume(drafts.drafts if drafts else ())
        dialogue.speller.board("")  # This loads the word list now, which would later hold up a cue.
        return lambda engine: PatientSession(
            engine, settings, dialogue, habits, request.seed, request.selections, request.practice
        )

    def show_failure(self) -> None:
        """Keep the cause on the patient's screen, where the space bar answers, until the next try."""
        screen = self._screen.screen
        language = Language(self._link.begin.settings.language)
        advice = language.table("advice")[self.cause]
        look = look_of(self._link.begin.settings)
        screen.send(Status(look=look))
        screen.send(Scene(focus=Tile(advice), heading=language.table("page")["fault"]))
        until_s = time.monotonic() + RETRY_S
        while time.monotonic() < until_s:
            with suppress(queue.Empty):
                match self._link.inbox.get(timeout=RETRY_S):
                    case GuardianHeartbeat(alarm=alarm):
                        screen.send(Status(language.text("calling") if alarm else "", look=look))
                    case Died():
                        screen.reopen()


def run_session(link: GuardianLink) -> None:
    """Start a session and run it to its end. If nobody is at the terminal, a failed start is tried again."""
    begin = link.begin
    with closing(ScreenKeeper(begin.request.screen, begin.settings.fullscreen, link.from_screen)) as screen:
        screen.screen.send(Status(look=look_of(begin.settings)))
        starter = _Starter(link, screen)
        while link.guarded and not _start_and_run(link, starter):
            if not (begin.request.unattended or begin.resuming):
                return
            starter.show_failure()
        if not link.guarded:
            link.close()  # This rings until the process ends, and meanwhile the window shows why.


def _start_and_run(link: GuardianLink, starter: _Starter) -> bool:
    """Gives False if this process may try to start again, and tells the guardian how it ended."""
    with ExitStack() as stack:
        try:
            loop = starter.attempt(stack)
        except discovery.SeveralStreams as several:
            found = tuple((discovery.summary(info), info.uid()) for info in several.streams)
            link.send(
                Failed("several", str(several), status=BAD_INPUT, streams=found, problem=problem_of(several))
            )
            starter.cause = "several"
            return False
        except EXPECTED_ERRORS as error:
            link.fail(starter.cause, error)
            return isinstance(error, DriverHung)
        try:
            with interruptions_to(link.inbox.put):
                loop.run(link.begin.request.asks_consent)
        except ScreenError as error:
            link.fail("window", error)
            return True
    if loop.edited:
        link.send(Changed(loop.edited.settings, restart=True))
    elif not loop.stopped:
        link.send(Finished())
    return True
