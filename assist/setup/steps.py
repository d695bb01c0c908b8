"""Answers the requests of the overview, and of all steps but the phone's.

A public method takes the JSON that the page sent, and gives the JSON to send back. Whatever needs the
headset goes to the state machine as a request.
"""

import threading
from contextlib import closing
from dataclasses import replace
from typing import Any

from assist import service
from assist.conversation.calibration import PROMPTS, TRY_S
from assist.errors import REFUSALS, SessionError, UsageError, problem_of
from assist.extras import has_extra
from assist.fetching import pretrained
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.profile.records.calibration import describe_scorer
from assist.profile.running_session import RunningSession, has_answered_call
from assist.profile.settings_file import change_settings, is_set
from assist.setup.checklist import Checklist, Status, Step, is_foreign_voice
from assist.setup.jobs import electrodes
from assist.setup.jobs.command_runs import CommandRun
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.processes import ASK_CONSENT, Processes
from assist.setup.jobs.states import Job, PageRequest
from assist.setup.launcher import leave_launcher
from assist.sound.mixer import SpeakerStatus, speaker_status
from assist.sound.player import SoundError, play
from assist.sound.scratch_files import scratch_file
from assist.sound.speaking.diction import Diction
from assist.sound.speaking.speech import Synthesiser
from stimulus.language import Language

FULL_BOARD = "bedside"
LONGEST_NAME = 60  # A longer name would crowd the heading of the carer's page.
LONGEST_SAMPLE = 160  # In characters. It is ample for a name, and over within seconds.
ENOUGH_BLINKS = 3  # The carer can vouch for the electrodes once so many blinks have been detected.
SHOWN_SETTINGS = ("name", "language", "voice", "language_model", "headset", "stream", "page_lan", "record")
Json = dict[str, Any]


class Steps:
    """The steps of one profile."""

    def __init__(
        self, profile: Profile, processes: Processes, driver: JobDriver, checklist: Checklist, lan: bool
    ) -> None:
        self._profile = profile
        self._processes = processes
        self._driver = driver
        self._lan = lan
        self._checklist = checklist
        self._failed_calibration: CommandRun | None = None

    def state(self, _: Json) -> Json:
        """How things stand. Practice does not count as running, since the patient cannot speak in it."""
        problem = None
        try:
            settings = self._profile.settings()
        except REFUSALS as error:
            settings = self._profile.last_good_settings()
            problem = vars(problem_of(error))
        session = RunningSession.on(self._profile)
        if session and session.is_practice:
            session = None
        standing, trouble = session.standing() if session else ("stopped", "")
        command = self._processes.command
        if (
            command
            and command.name == "calibrate"
            and command.problem
            and command != self._failed_calibration
        ):
            self._failed_calibration = command
            self._checklist.doubt(Step.CALIBRATION)  # One that was killed could not do so itself.
        language = Language(settings.language)
        return {
            "settings": {name: getattr(settings, name) for name in SHOWN_SETTINGS},
            "problem": problem,
            "steps": self._checklist.statuses(),
            "running": session.address() if session else None,
            "standing": standing,
            "trouble": trouble,
            "at_login": service.is_installed(self._profile),
            "extras": {name: has_extra(name) for name in ("predict", "voice")},
            "voices": language.voices,
            "research_only": language.table("licences")["research_only"],
            "scorer": describe_scorer(self._profile),
            "has_model": self._profile.model_path.exists(),
            "job": _progress(command) if command else None,
        }

    def patient(self, body: Json) -> Json:
        """Store the name and the language. A voice or a language model is only set by fetching it.

        The step is done once all that was chosen is here, so the page sends it again after its downloads.
        """
        profile = self._profile
        values = {"name": " ".join(str(body["name"]).split())[:LONGEST_NAME], "language": body["language"]}
        if not (is_set(profile, "board") or profile.model_path.exists() or profile.recordings.exists()):
            values["board"] = FULL_BOARD  # No patient is used to the smaller board yet.
        only_switching_language = body.get("stay")
        if only_switching_language:
            if is_foreign_voice(profile.settings().voice, body["language"]):
                values["voice"] = ""
        else:
            if not body["voice"]:
                values["voice"] = ""
            if not body["predict"]:
                values["language_model"] = ""
        change_settings(profile, values)
        settings = profile.settings()
        has_all = settings.voice == body["voice"] and bool(settings.language_model) == body["predict"]
        if has_all and not only_switching_language:
            self._checklist.tick(Step.PATIENT)
        else:
            self._checklist.untick(Step.PATIENT)
        return {}

    def foreign_boards(self, _: Json) -> Json:
        """Whether most items of the boards in use are in another language than the patient's."""
        settings = self._profile.settings()
        try:
            boards = open_boards(settings.board, Language(settings.language), self._profile.folder)
        except REFUSALS:  # The editor tells of that, and the step has nothing to offer.
            return {"foreign": False}
        languages = [item.language for board in boards.boards.values() for item in board.items]
        return {"foreign": languages.count("") < len(languages) / 2}

    def use_shipped_boards(self, _: Json) -> Json:
        """Put the boards that ship in use. They follow the language, and the family's own file stays."""
        change_settings(self._profile, {"board": FULL_BOARD})
        return {}

    def fetch(self, body: Json) -> Json:
        """Begin to download a voice or a language model. It needs no headset, so any job may go on."""
        if body["what"] not in ("model", "voice"):
            raise UsageError("Only a voice or a model can be fetched.")
        name = str(body.get("name") or "")
        if name.startswith("-"):
            raise UsageError("That is no name of a voice or a model.")
        args = ["fetch", body["what"]]
        if name:
            args.append(name)
        self._processes.begin_command(*args)
        return {}

    def hear(self, body: Json) -> Json:
        """Speak `text`, or else a sample sentence, in the chosen voice."""
        speak_sample(self._profile, str(body.get("text", ""))[:LONGEST_SAMPLE].strip())
        return {}

    def headsets(self, _: Json) -> Json:
        """The headsets and streams to choose from."""
        return electrodes.find_headsets()

    def headset(self, body: Json) -> Json:
        """Store the chosen headset or stream, if it can be reached."""
        self._driver.request(PageRequest.FREE_HEADSET)
        old = self._profile.settings()
        new = replace(old, headset=str(body.get("headset", "")), stream=str(body.get("stream", "")))
        guessed_channels = electrodes.probe_channels(self._profile, new)
        unchanged = new == old
        channels = old.channels if unchanged and old.channels else guessed_channels
        change_settings(self._profile, {"headset": new.headset, "stream": new.stream, "channels": channels})
        self._checklist.tick(Step.HEADSET)
        return {"guessed": bool(guessed_channels)}

    def signal(self, body: Json) -> Json:
        """The trace and each electrode's contact. `again` comes with the carer's own click."""
        if body.get("again"):
            if self._processes.check and self._processes.check.has_failed:
                self._driver.request(PageRequest.LEAVE)
            self._driver.request(PageRequest.CHECK)
        session = RunningSession.on(self._profile)
        if session:  # It has the headset, so its own view is shown.
            view = session.ask("state")
            if view["state"] in ("starting", "down"):
                return {"state": "connecting" if view["state"] == "starting" else "failed"}
            if view["trouble"] and view["trouble"].get("cause") == "stream":
                return {"state": "silent"}
            contacts = [[name, contact] for name, contact, *_ in view["electrodes"]]
            return {**view, "state": "lost" if view["trouble"] else "session", "electrodes": contacts}
        self._driver.request(PageRequest.CHECK)
        view = self._check_view
        if view["state"] in ("silent", "failed"):
            self._checklist.doubt(Step.ELECTRODES)
        return {**view, "heard_enough": _has_heard_enough(view)}

    @property
    def _check_view(self) -> Json:
        check = self._processes.check
        return check.view if check else electrodes.CONNECTING

    def blinks_seen(self, _: Json) -> Json:
        """The carer says that each blink they asked for was marked. Natural blinks raise the count too."""
        if not _has_heard_enough(self._check_view):
            raise UsageError("Three blinks have not been heard yet.", cause="too_few_blinks")
        self._checklist.tick(Step.ELECTRODES)
        return {}

    def calibrate(self, _: Json) -> Json:
        """Begin a calibration, whose progress `state` gives. The command itself marks the step."""
        self._driver.request(PageRequest.CALIBRATE)
        return {}

    def cancel(self, _: Json) -> Json:
        """Break off the calibration or the download."""
        self._processes.end_command("fetch")
        self._driver.request(PageRequest.CANCEL)
        return {}

    def practise(self, _: Json) -> Json:
        """Open the patient's window for a few choices that are not spoken. `state` counts them."""
        self._driver.request(PageRequest.PRACTISE)
        self._checklist.untick(Step.PRACTICE)
        return {}

    def practised(self, _: Json) -> Json:
        """The carer says that the choices were the pictures that were named."""
        command = self._processes.command
        if not (command and _count(command, "practice")):
            raise UsageError("Nothing has been chosen in practice yet.", cause="nothing_practised")
        self._checklist.tick(Step.PRACTICE)
        return {}

    def skip(self, body: Json) -> Json:
        """The carer leaves a step for later. Only a calibration would outlast its page, so that is ended."""
        step = Step(body["step"])
        if step is Step.CALIBRATION:
            self._driver.request(PageRequest.CANCEL)
        self._checklist.skip(step)
        return {}

    def watch(self, _: Json) -> Json:
        """A step that needs practice or pairing to go on is still open."""
        self._driver.request(PageRequest.WATCH)
        return {}

    def leave(self, _: Json) -> Json:
        """The carer has left a step, or closed the page."""
        self._driver.request(PageRequest.LEAVE)
        return {}

    def start(self, _: Json) -> Json:
        """Start a real session. The desktop's icon leads to this patient's pages from now on."""
        leave_launcher(self._profile, self._lan, replace=True)
        self._driver.request(PageRequest.START)
        return {}

    def check_first_call(self) -> None:
        """Tick the last step once the patient's own call has rung in a real session, and been answered.

        No page asks for this, since the patient's window covers it and the carer may have closed it.
        """
        if self._driver.job is not Job.IN_USE:
            return
        statuses = self._checklist.statuses()
        session = RunningSession.on(self._profile)
        if not session or statuses[Step.START] is Status.DONE:
            return
        view = session.ask("state")
        could_be_heard = not view["mute"] or statuses[Step.PHONE] is Status.DONE
        if could_be_heard and has_answered_call(view["history"], self._listening_since_at(session)):
            self._checklist.tick(Step.START)

    def _listening_since_at(self, session: RunningSession) -> float:
        # A call from before the settings were last changed may have been made with another headset.
        path = self._profile.settings_path
        return max(session.started_at, path.stat().st_mtime if path.exists() else 0.0)

    def at_login(self, body: Json) -> Json:
        """Set whether a session starts at each login. One that is running goes on."""
        service.set_at_login(self._profile, self._lan, bool(body["on"]))
        return {}

    def stop(self, _: Json) -> Json:
        """End the session, which the carer has confirmed."""
        self._driver.request(PageRequest.STOP)
        return {}


def speak_sample(profile: Profile, text: str = "") -> None:
    """Speak `text`, or else a sample sentence, to its end.

    Raises if it was not the chosen voice that spoke, if none did, or if the loudspeaker cannot be heard.
    """
    settings = profile.settings()
    sentence = text or Language(settings.language).table("setup")["sample"]
    warnings: list[str] = []
    voice = pretrained.voice_of(settings, profile.folder, warnings.append)
    with (
        closing(Synthesiser(settings.language, voice, warnings.append)) as synthesiser,
        scratch_file() as path,
    ):
        synthesiser.settled.wait()
        try:
            for phrase in Diction(settings.language).phrases(sentence):
                synthesiser.write(phrase.text, path, phrase.language)
                play(path, threading.Event())
        except SoundError as error:
            raise SessionError(f"There is no sound: {error}.") from error
    loudspeaker = speaker_status()
    if loudspeaker is not SpeakerStatus.AUDIBLE:  # A player succeeds all the same.
        raise SessionError(f"There is no sound: {loudspeaker}.", cause="no_sound")
    if warnings:
        raise SessionError(warnings[0], cause="voice_failed")


def _has_heard_enough(view: Json) -> bool:
    return view["state"] in ("ok", "poor") and view["blinks"] >= ENOUGH_BLINKS


def _progress(command: CommandRun) -> Json:
    shares = [event["share"] for event in command.events if event["event"] == "download"]
    share = shares[-1] if shares else None
    if command.name == "calibrate":
        prompts = _count(command, "prompt")
        # The training counts as one prompt more, and a patient who needs it gets more prompts.
        share = min(prompts / (PROMPTS + len(TRY_S) + 1), 0.95)
    verdict = next((event for event in command.events if event["event"] == "calibration"), None)
    problem = command.problem
    return {
        "name": "consent" if ASK_CONSENT in command.args else command.name,
        "running": command.running,
        "share": share,
        "problem": vars(problem) if problem else None,
        "verdict": verdict,
        "choices": _count(command, "practice"),
    }


def _count(command: CommandRun, kind: str) -> int:
    return sum(event["event"] == kind for event in command.events)
