"""Starts, ends and observes what set-up runs on a profile: the check, commands and sessions."""

import logging
import os
import subprocess
import time
from collections.abc import Callable

from assist import service
from assist.errors import SessionError
from assist.profile.profile import Profile
from assist.profile.records.calibration import describe_scorer
from assist.profile.running_session import OWNER_VARIABLE, Call, RunningSession
from assist.setup.jobs.command_runs import CommandRun, start_detached
from assist.setup.jobs.electrodes import ContactCheck
from assist.setup.jobs.states import Observed, Order, still_busy

STARTING_S = 30.0  # A session that has not announced itself by now is reported as not starting.
ENDING_S = 15.0  # This is longer than the guardian gives a session to close its recording.
POLL_S = 0.1  # The carer notices no delay as short as this.
PRACTICE_CHOICES = 3  # The window then closes by itself. The pages' words give this number too.
ASK_CONSENT = "--ask-consent"

_OBSERVED_CALLS = {Call.TEST: Observed.TEST_CALL, Call.PATIENTS: Observed.PATIENTS_CALL}

log = logging.getLogger(__name__)


class Processes:
    """Carries out the state machine's orders on real processes. It decides nothing."""

    def __init__(self, profile: Profile, headless: bool, lan: bool) -> None:
        self._profile = profile
        self._flags: list[str] = []
        if headless:
            self._flags.append("--headless")
        if lan:
            self._flags.append("--lan")
        self.check: ContactCheck | None = None
        self.command: CommandRun | None = None  # This is the latest calibration, practice or download.

    @property
    def running_command(self) -> str:
        """The name of the command that is under way, or nothing."""
        return self.command.name if self.command and self.command.running else ""

    def observe(self) -> Observed:
        """What runs on the profile now."""
        if self.running_command == "calibrate":
            return Observed.CALIBRATION
        session = RunningSession.on(self._profile)
        if session and not session.is_practice:
            return Observed.REAL_SESSION
        is_practising = self.running_command == "run"
        if session and session.owner_pid == os.getpid():
            return _OBSERVED_CALLS.get(
                session.call(), Observed.PRACTICE if is_practising else Observed.PAIRING
            )
        return Observed.PRACTICE if is_practising else Observed.NOTHING

    def carry_out(self, order: Order) -> None:
        """Return once it is done, or raise."""
        owner = {OWNER_VARIABLE: str(os.getpid())}
        match order:
            case Order.START_CHECK:
                self.check = ContactCheck(self._profile, self._profile.settings())
            case Order.END_CHECK:
                if self.check:
                    self.check.close()
                self.check = None
            case Order.START_CALIBRATION:
                # A researcher's choice of classifier outlasts a calibration. But a model's file must
                # never make code run, so only the settings can name MODULE:FUNCTION.
                classifier = describe_scorer(self._profile).get("classifier", "blink")
                named = [] if ":" in classifier else ["--classifier", classifier]
                self.begin_command("calibrate", *named, *self._flags)
            case Order.END_CALIBRATION:
                self.end_command("calibrate")
            case Order.START_PRACTICE:
                limit = ("--selections", str(PRACTICE_CHOICES))
                self.begin_command("run", "--practice", *limit, *self._flags, variables=owner)
            case Order.START_ASKING:
                self.begin_command("run", "--practice", ASK_CONSENT, *self._flags, variables=owner)
            case Order.ASK_IN_SESSION:
                if session := RunningSession.on(self._profile):
                    session.ask("bedside/consent", b"")
            case Order.START_PAIRING:
                self._start_session("--practice", "--headless", variables=owner)
            case Order.END_PRACTICE:
                self._end_practice(RunningSession.stop)
            case Order.HAND_OVER:
                self._end_practice(RunningSession.hand_over)
            case Order.START_SESSION:
                if service.start_installed(self._profile):
                    self._await_session()
                else:
                    self._start_session(variables={})
            case Order.END_SESSION:
                if session := RunningSession.on(self._profile):
                    self._end_session(session, RunningSession.stop)

    def begin_command(self, *args: str, variables: dict[str, str] | None = None) -> None:
        """Start a command that ends by itself. The page shows one at a time, so a second is refused."""
        if self.running_command:
            raise still_busy()
        self.command = CommandRun(self._profile, *args, variables=variables)

    def end_command(self, name: str) -> None:
        """End the command of this name, if it is under way."""
        if self.command and self.running_command == name:
            self.command.stop()

    def _start_session(self, *args: str, variables: dict[str, str]) -> None:
        self._await_session(
            start_detached(self._profile, ["run", "--unattended", *args, *self._flags], variables)
        )

    def _await_session(self, process: "subprocess.Popen[bytes] | None" = None) -> None:
        """Return once a session has announced itself, or raise. Without `process`, the system starts it."""
        deadline_s = time.monotonic() + STARTING_S
        while not RunningSession.on(self._profile):
            if process and process.poll() is not None:
                raise SessionError(
                    "The session ended as soon as it had started. Try again.", cause="session_ended"
                )
            _sleep_unless_late(deadline_s, "start")

    def _end_practice(self, end: Callable[[RunningSession], None]) -> None:
        session = RunningSession.on(self._profile)
        if session and session.is_practice:
            self._end_session(session, end)
        self.end_command("run")  # It may be so young that it has not announced itself.

    def _end_session(self, session: RunningSession, end: Callable[[RunningSession], None]) -> None:
        end(session)
        deadline_s = time.monotonic() + ENDING_S
        while RunningSession.on(self._profile) == session:
            _sleep_unless_late(deadline_s, "stop")
        with self._profile.held(ENDING_S):  # The next session can start only once this lock is free.
            log.info("The session has stopped.")


def _sleep_unless_late(deadline_s: float, verb: str) -> None:
    if time.monotonic() > deadline_s:
        log.error("The session did not %s in time.", verb)
        raise SessionError(f"The session does not {verb}. Restart the computer.", cause="session_stuck")
    time.sleep(POLL_S)
