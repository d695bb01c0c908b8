"""Serves the family's pages to this computer alone, until nobody has them open."""

import asyncio
import logging
import secrets
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from aiohttp import web

from acquisition.lsl.config import configure
from assist.console import say
from assist.errors import EXPECTED_ERRORS
from assist.profile.atomic_write import remove_drafts
from assist.profile.profile import TOKEN_BYTES, Profile
from assist.profile.records.log import logging_to, trace_of
from assist.profile.records.progress import progress_of
from assist.profile.settings_file import change_settings
from assist.settings import Settings
from assist.setup.checklist import Checklist
from assist.setup.editor.boards import BoardEditor
from assist.setup.eraser import erase
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.processes import Processes
from assist.setup.jobs.states import PageRequest
from assist.setup.launcher import leave_launcher
from assist.setup.letters_screen import LettersScreen
from assist.setup.phone_step import PhoneStep
from assist.setup.privacy_screen import PrivacyScreen
from assist.setup.settings_editor import SettingsEditor
from assist.setup.sight import SightEditor
from assist.setup.steps import FULL_BOARD, Steps
from assist.sound.recordings import LONGEST_S
from assist.web import server
from stimulus.boards.board import COMMANDS, MAX_PICTURE_BYTES, MAX_SOUND_BYTES
from stimulus.boards.board import MAX_BYTES as MAX_ARCHIVE_BYTES
from stimulus.language import Language, available

PORT = 8660  # It is clear of the ten ports that the carer's page may take.
# One request may hold a whole file of boards, which base64 makes a third larger.
MAX_BYTES = MAX_ARCHIVE_BYTES * 4 // 3 + 2**20
CLOSE_AFTER_S = 900.0  # Set-up is started from an icon, so it must end by itself once no page asks.
TICK_S = 1.0  # The state machine's timers are all ten times as long, or more.
SCRIPTS = ("signal.js", "screens.js", "steps.js", "editor.js", "recorder.js", "progress.js")
# Each has a place in the menu, a title in the table [setup], and the files NAME.html and NAME.js.
SCREENS = ["letters", "sight", "privacy", "settings"]
# These are tables of the language files.
TABLES = ("setup", "options", "electrodes", "advice", "page", "progress", "privacy")
# The page refuses a file past these before it reads it, and stops the microphone in time.
LIMITS = {
    "archive_bytes": MAX_ARCHIVE_BYTES,
    "picture_bytes": MAX_PICTURE_BYTES,
    "sound_bytes": MAX_SOUND_BYTES,
    "sound_s": LONGEST_S,
}
Handler = Callable[[dict[str, Any]], dict[str, Any]]

log = logging.getLogger(__name__)


class Pages:
    """The routes. Nothing can be reached from a browser unless it is listed here."""

    def __init__(self, profile: Profile, steps: Steps, phone: PhoneStep, privacy: PrivacyScreen) -> None:
        self._profile = profile
        self._lock = threading.Lock()
        self._last_failure = ""
        self.asked_s = time.monotonic()
        boards = BoardEditor(profile)
        settings = SettingsEditor(profile)
        letters = LettersScreen(profile, self._lock)
        sight = SightEditor(profile)
        self.routes = [
            web.get("/", self._page),
            # These change nothing, and so need not wait for one that is slow.
            self._route("/state", steps.state, exclusive=False),
            self._route("/headsets", steps.headsets, exclusive=False),
            self._route("/foreign_boards", steps.foreign_boards, exclusive=False),
            self._route("/hear", steps.hear, exclusive=False),
            self._route("/pictures", boards.pictures, exclusive=False),
            self._route("/preview", boards.preview, exclusive=False),
            self._route("/preview_sight", sight.preview_sight, exclusive=False),
            self._route("/always_calls", boards.always_calls, exclusive=False),
            self._route("/photo", boards.photo, exclusive=False),
            self._route("/recording", boards.recording, exclusive=False),
            self._route("/listen", boards.listen, exclusive=False),
            self._route("/progress", lambda _: progress_of(profile, self._settings(), {}), exclusive=False),
            self._route("/privacy", privacy.privacy, exclusive=False),
            # The steps.
            self._route("/patient", steps.patient),
            self._route("/use_shipped_boards", steps.use_shipped_boards),
            self._route("/fetch", steps.fetch),
            self._route("/headset", steps.headset),
            self._route("/signal", steps.signal),
            self._route("/blinks_seen", steps.blinks_seen),
            self._route("/calibrate", steps.calibrate),
            self._route("/cancel", steps.cancel),
            self._route("/practise", steps.practise),
            self._route("/practised", steps.practised),
            self._route("/phone", phone.phone),
            self._route("/test_call", phone.test_call),
            self._route("/it_rang", phone.it_rang),
            self._route("/unpair", phone.unpair),
            self._route("/ask_consent", privacy.ask_consent),
            self._route("/skip", steps.skip),
            self._route("/watch", steps.watch),
            self._route("/leave", steps.leave),
            self._route("/start", steps.start),
            self._route("/at_login", steps.at_login),
            self._route("/stop", steps.stop),
            # The board editor.
            self._route("/boards", boards.boards),
            self._route("/board_versions", boards.board_versions),
            self._route("/save_boards", boards.save_boards),
            self._route("/restore_boards", boards.restore_boards),
            self._route("/import_boards", boards.import_boards),
            self._route("/export_boards", boards.export_boards),
            # Letters. A test letter can take a minute, for which Stop must not have to wait.
            self._route("/mail_status", letters.status, exclusive=False),
            self._route("/mail_provider", letters.provider, exclusive=False),
            self._route("/mail_account", letters.account, exclusive=False),
            self._route("/test_mail_account", letters.test_account, exclusive=False),
            self._route("/save_mail_account", letters.save_account, exclusive=False),
            self._route("/remove_mail_account", letters.remove_account),
            self._route("/people", letters.people, exclusive=False),
            self._route("/save_people", letters.save_people),
            # The settings.
            self._route("/settings", settings.settings),
            self._route("/save_settings", settings.save_settings),
            self._route("/save_text", settings.save_text),
            self._route("/restore_settings", settings.restore_settings),
            self._route("/sight", sight.sight),
            self._route("/save_sight", sight.save_sight),
            self._route("/erase", lambda _: erase(profile)),
        ]

    def _settings(self) -> Settings:
        self._profile.keep_good_settings()
        return self._profile.last_good_settings()

    async def _page(self, _: web.Request) -> web.Response:
        language = Language(self._settings().language)
        tables = {name: language.table(name) for name in TABLES}
        languages = {code: Language(code).name for code in available()}
        return server.page(
            "setup",
            *SCRIPTS,
            *(f"{name}.js" for name in SCREENS),
            screens=SCREENS,
            words=tables["setup"],
            tables=tables,
            language=language.code,
            languages=languages,
            commands=COMMANDS,
            limits=LIMITS,
        )

    def _route(self, path: str, handler: Handler, exclusive: bool = True) -> web.RouteDef:
        """A POST of one JSON object. It is answered on a thread, since that may take seconds."""

        def answer(body: dict[str, Any]) -> dict[str, Any]:
            with self._lock if exclusive else nullcontext(), self._failure_logged(path):
                return handler(body)

        async def handle(request: web.Request) -> web.Response:
            self.asked_s = time.monotonic()
            body = await request.json()
            if not isinstance(body, dict):
                return web.Response(status=404, text="There is no such order.")
            return web.json_response(await asyncio.to_thread(answer, body))

        return web.post(path, handle)

    @contextmanager
    def _failure_logged(self, path: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # The message is left out, because it may quote a password or one of the patient's phrases.
            failure = f"{path} failed with {trace_of(error)}."
            if failure != self._last_failure:  # A page repeats some requests twice a second.
                log.warning("%s", failure)
            self._last_failure = failure
            raise


def set_up(folder: Path | None, headless: bool, lan: bool, browse: bool, port: int = 0) -> None:
    """Serve the pages for the profile in `folder`, until they go unused or the process is interrupted.

    With no `port`, the usual one or any free one is used.
    """
    profile = Profile(folder)
    if profile.is_new:
        change_settings(profile, {"board": FULL_BOARD})
    remove_drafts(profile.folder)
    configure(lan)
    token = secrets.token_urlsafe(TOKEN_BYTES)  # No phone is ever given this one.
    processes = Processes(profile, headless, lan)
    driver = JobDriver(processes)
    checklist = Checklist(profile)
    steps = Steps(profile, processes, driver, checklist, lan)
    pages = Pages(profile, steps, PhoneStep(profile, driver, checklist), PrivacyScreen(profile, driver))
    with (
        logging_to(profile, "setup"),
        _closing_jobs(driver, processes),
        server.serve(
            pages.routes, lambda: token, port or PORT, private=True, most_bytes=MAX_BYTES, exact=bool(port)
        ) as address,
    ):
        leave_launcher(profile, lan, replace=False)
        say(f"The family's pages: {address}")
        if browse:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while processes.running_command or time.monotonic() < pages.asked_s + CLOSE_AFTER_S:
            time.sleep(TICK_S)
            with suppress(*EXPECTED_ERRORS):  # The driver has logged it, and the timer will expire again.
                driver.tick()
                steps.check_first_call()


@contextmanager
def _closing_jobs(driver: JobDriver, processes: Processes) -> Iterator[None]:
    log.info("Set-up has opened.")
    try:
        yield
    finally:
        processes.end_command("fetch")
        with suppress(
            *EXPECTED_ERRORS
        ):  # Practice that is left behind ends by itself once this process is gone.
            driver.request(PageRequest.CLOSE)
        log.info("Set-up has closed.")
