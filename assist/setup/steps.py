"""Answers the requests of the overview, and of all steps but the phone's.

A public method takes the JSON that the page sent, and gives the JSON to send back. Whatever needs the
headset goes to the state machine as a request.
"""

import threading
from contextlib import closing
from dataclasses import replace
from typing import Any

from assist import service
from assist.console import Console
from assist.conversation.calibration import PROMPTS, TRY_S
from assist.errors import REFUSALS, SessionError, UsageError
from assist.extras import has_extra
from assist.fetching import pretrained
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.profile.records.calibration import describe_scorer
from assist.profile.running_session import RunningSession, has_answered_call
from assist.profile.settings_file import change_settings, is_set
from assist.setup.checklist import Checklist, Status, Step
from assist.setup.jobs import electrodes
from assist.setup.jobs.command_runs import CommandRun
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.processes import Processes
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
ENOUGH_BLINKS = 3  # The electrodes count as placed once so many blinks have been detected.
SHOWN_SETTINGS = ("name", "language", "voice", "language_model", "headset", "stream", "page_lan")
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

    def state(self, _: Json) -> Json:
        """How things stand. Practice does not count as running, since the patient cannot speak in it."""
        problem = ""
        try:
            settings = self._profile.settings()
        except REFUSALS as error:
            settings = self._profile.last_good_settings()
            problem = str(error)
        session = RunningSession.on(self._profile)
        command = self._processes.command
        language = Language(settings.language)
        return {
            "settings": {name: getattr(settings, name) for name in SHOWN_SETTINGS},
            "problem": problem,
            "steps": self._checklist.statuses(),
            "running": session.address() if session and not session.is_practice else None,
            "at_login": service.is_installed(self._profile),
            "extras": {name: has_extra(name) for name in ("predict", "voice")},
            "voices": language.voices,
            "research_only": language.table("licences")["research_only"],
            "scorer": describe_scorer(self._profile),
            "job": _progress(command) if command else None,
        }

    def patient(self, body: Json) -> Json:
        """Store the name and the language. A voice or a language model is only set by fetching it."""
        profile = self._profile
        values = {"name": " ".join(str(body["name"]).split())[:LONGEST_NAME], "language": body["language"]}
        if not (is_set(profile, "board") or profile.model_path.exists() or profile.recordings.exists()):
            values["board"] = FULL_BOARD  # No patient is used to the smaller board yet.
        only_switching_language = body.get("stay")
        if not only_switching_language:
            if not body["voice"]:
                values["voice"] = ""
            if not body["predict"]:
                values["language_model"] = ""
        change_settings(profile, values)
        if not only_switching_language:
            self._checklist.tick(Step.PATIENT)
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
            contacts = [[name, contact] for name, contact, *_ in view["electrodes"]]
            return {**view, "state": "session", "electrodes": contacts}
        self._driver.request(PageRequest.CHECK)
        check = self._processes.check
        view = check.view if check else electrodes.CONNECTING
        if view["state"] in ("ok", "poor") and view["blinks"] >= ENOUGH_BLINKS:
            self._checklist.tick(Step.ELECTRODES)
        return view

    def calibrate(self, _: Json) -> Json:
        """Begin a calibration, whose progress `state` gives."""
        self._driver.request(PageRequest.CALIBRATE)
        self._checklist.untick(Step.CALIBRATION)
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
            raise UsageError("Nothing has been chosen in practice yet.")
        self._checklist.tick(Step.PRACTICE)
        return {}

    def skip(self, body: Json) -> Json:
        """The carer leaves a step for later."""
        self._checklist.skip(Step(body["step"]))
        return {}

    def watch(self, _: Json) -> Json:
        """A step that needs practice or pairing to go on is still open."""
        self._driver.request(PageRequest.WATCH)
        return {}

    def leave(self, _: Json) -> Json:
        """The carer has left a step, or closed the page."""
        self._driver.request(PageRequest.LEAVE)
        return {}

    def start(self, body: Json) -> Json:
        """Start a real session, and leave an icon that opens these pages again.

        The service is installed only now, if `at_login` asks for it, since the system starts a session as
        it is installed, whose window would cover the instructions.
        """
        args = ["setup", "--lan"] if self._lan else ["setup"]
        leave_launcher(service.command_line(self._profile, *args), self._profile.folder)
        try:
            if body.get("at_login") and not service.is_installed(self._profile):
                self._driver.request(PageRequest.MAKE_WAY)
                self._manage_service("install")
                # Asked for a second session, macOS would keep it waiting, and start it after a stop.
                if service.own_service(self._profile, self._lan).enable:
                    self._processes.await_session()
        finally:  # The patient gets a session even if the system has refused the service.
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
        """Install or remove the service. Either would replace or end a real session, and so is refused."""
        session = RunningSession.on(self._profile)
        if body["on"] or (session and not session.is_practice):
            self._driver.request(PageRequest.FREE_HEADSET)
        self._manage_service("install" if body["on"] else "remove")
        return {}

    def _manage_service(self, action: str) -> None:
        options = Options(self._profile, {}, Console(False), force=True)
        try:
            service.manage(options, action, self._lan)
        except SessionError:  # A file that the system has not taken must not pass for a service.
            for path in service.own_service(self._profile, self._lan).files:
                path.unlink(missing_ok=True)
            raise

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
            warnings.append(f"There is no sound: {error}.")
    loudspeaker = speaker_status()
    if loudspeaker is not SpeakerStatus.AUDIBLE:  # A player succeeds all the same.
        warnings.insert(0, f"There is no sound: {loudspeaker}.")
    if warnings:
        raise SessionError(warnings[0])


def _progress(command: CommandRun) -> Json:
    shares = [event["share"] for event in command.events if event["event"] == "download"]
    share = shares[-1] if shares else None
    if command.name == "calibrate":
        prompts = _count(command, "prompt")
        # The training counts as one prompt more, and a patient who needs it gets more prompts.
        share = min(prompts / (PROMPTS + len(TRY_S) + 1), 0.95)
    verdict = next((event for event in command.events if event["event"] == "calibration"), None)
    return {
        "name": command.name,
        "running": command.running,
        "share": share,
        "error": command.error,
        "verdict": verdict,
        "choices": _count(command, "practice"),
    }


def _count(command: CommandRun, kind: str) -> int:
    return sum(event["event"] == kind for event in command.events)
