"""The routes of the carer's page."""

import asyncio
import io
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from http import HTTPStatus
from typing import Any

import segno
from aiohttp import web

from assist.alarms import Reason
from assist.console import say
from assist.events import Alarm, Warned
from assist.guardian.messages import BedsideStatus, FromCarer, PageState
from assist.guardian.questions import Question
from assist.guardian.typed_question import MOST_ANSWERS, question_from
from assist.messages import AnswerAlarm, AskConsent, AskQuestion, Pause, Stop, StopCause
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import TOKEN_BYTES, Profile
from assist.profile.records.day import Day, midnight_at
from assist.profile.records.history import EventHistory
from assist.profile.records.progress import decline_of, progress_of
from assist.profile.running_session import announced
from assist.settings import SWITCH, Settings
from assist.web import server
from stimulus.language import Language

POLL_S = 0.25  # Each request for the state is held so long, which sets how often a page is redrawn.
GOODBYE_POLLS = 3  # The goodbye stays up for so many, so that every open page gets it.
# After this long without an update the guardian counts as stuck, and without a request a page as closed.
STALLED_S = 3.0
LONGEST_PAUSE_S = 4 * 3600  # The page offers three hours at most.


class _TestCall(StrEnum):
    """How far a test call has come, as the family's pages are told."""

    NONE = ""
    RINGING = "ringing"
    ANSWERED = "answered"
    ANSWERED_HERE = "answered_here"  # On the bedside computer itself, which shows nothing about a phone.


class CarerPage:
    """The guardian's loop says how things stand, and the server's thread only hands that out."""

    def __init__(
        self,
        profile: Profile,
        settings: Settings,
        history: EventHistory,
        day: Day,
        deliver: Callable[[FromCarer], None],
    ) -> None:
        self._profile = profile
        self._settings = settings
        self._history = history
        self._day = day
        self._deliver = deliver
        self._language = Language(settings.language)
        self._run = secrets.token_hex(4)
        self._key = secrets.token_urlsafe(TOKEN_BYTES)  # The bedside computer's own, which no phone is given.
        self._token = ""
        self._address = ""
        self._test = _TestCall.NONE
        self._opened_s = time.monotonic()
        self._asked_s = -STALLED_S
        self.show(BedsideStatus())

    def show(self, bedside: BedsideStatus) -> None:
        """Set what the page is told from now on."""
        self._bedside = bedside
        self._shown_s = time.monotonic()

    def note_answer(self, is_from_here: bool) -> None:
        """Keep where a test call was answered."""
        if self._test is _TestCall.RINGING:
            self._test = _TestCall.ANSWERED_HERE if is_from_here else _TestCall.ANSWERED

    def say_goodbye(self, questions: tuple[Question, ...]) -> None:
        """Tell the open pages that the session was ended on purpose, so that they do not ring."""
        self.show(BedsideStatus(PageState.ENDED, questions=questions))
        if time.monotonic() < self._asked_s + STALLED_S:
            time.sleep(GOODBYE_POLLS * POLL_S)

    @contextmanager
    def served(self, discreet: bool) -> Iterator[None]:
        """Serve the page, and say where, until the block is left. If `discreet`, the token is not printed."""
        settings = self._settings
        self._token, replaced = self._profile.token()
        if replaced:
            text = "The page's token was damaged, and has been replaced. Pair each phone again."
            self._deliver(Warned(text, cause="pair_again"))
        routes = [
            web.get("/", self._page),
            web.get("/state", self._state),
            web.post("/answer", self._answer),
            web.post("/pause", self._pause),
            web.post("/question", self._ask),
            web.get("/day", self._day_summary),
            web.get("/progress", self._progress),
            web.get("/decline", self._decline),
            web.post("/unmeant", self._mark_unmeant),
            web.post("/bedside/{order}", self._bedside_order),
        ]
        with (
            server.serve(routes, lambda: self._token, settings.page_port, settings.page_lan) as self._address,
            announced(self._profile, self._address, self._key),
        ):
            if discreet:
                root = self._address.partition("?")[0]
                say(f"The carer's page is at {root}. Open it, or pair a phone, through `blinkspeak setup`.")
            else:
                say(f"The carer's page: {self._address}")
            if settings.page_lan:
                self._offer_pairing(discreet)
            yield

    def _offer_pairing(self, discreet: bool) -> None:
        """Give the page's address as a QR code, in the profile and at the terminal."""
        code = segno.make(self._address)
        picture = io.BytesIO()
        code.save(picture, "png", scale=8)
        with suppress(OSError):
            write_atomically(self._profile.folder / "pairing.png", picture.getvalue())
        if sys.stderr.isatty() and not discreet:
            code.terminal(sys.stderr, compact=True)

    async def _page(self, _: web.Request) -> web.Response:
        settings = self._settings
        language = self._language
        return server.page(
            "carer",
            "ringer.js",
            "signal.js",
            "progress.js",
            "asking.js",
            progress=language.table("progress"),
            words=language.table("page"),
            advice=language.table("advice"),
            language=language.code,
            by_switch=settings.headset == SWITCH,
            most_answers=MOST_ANSWERS,
            bed=settings.name or settings.mqtt.bed,
            code=server.qr_code(self._address) if settings.page_lan else "",
        )

    async def _state(self, request: web.Request) -> web.Response:
        self._asked_s = time.monotonic()
        # The server sets the pace, since a browser slows a hidden tab's timers.
        await asyncio.sleep(POLL_S)
        if time.monotonic() > self._shown_s + STALLED_S:
            return _not_running()
        # A page that sees a new edition drops the history that it shows, and is given it afresh.
        edition = f"{self._run}-{self._history.revision}"
        after = int(request.query.get("after", 0)) if request.query.get("edition") == edition else 0
        bedside = self._bedside
        contacts = self._language.table("electrodes")
        return web.json_response(
            {
                "state": bedside.state,
                "alarm": bedside.alarm.reason if bedside.alarm else "",
                "ringing": bedside.alarm and bedside.alarm.to_dict(),
                "trouble": bedside.trouble and bedside.trouble.to_dict(),
                "paused_s": round(bedside.paused_s),
                "draft": bedside.draft,
                "private": bedside.is_private,
                "brain_waves": bedside.brain_waves,
                "mute": bedside.progress.mute,
                "may_sleep": bedside.may_sleep,
                "cannot_rest": bedside.cannot_rest,
                "electrodes": [
                    [name, contact, *contacts[contact]] for name, contact in bedside.progress.electrodes
                ],
                "trace_uv": bedside.progress.trace_uv,
                "blinks_ago_s": bedside.progress.blinks_ago_s,
                "test": self._test,
                "delivery": bedside.delivery,
                "questions": self._describe(bedside.questions),
                "midnight_at": midnight_at(time.time()),
                "run": self._run,
                "edition": edition,
                "history": self._history.after(after),
            }
        )

    def _describe(self, questions: tuple[Question, ...]) -> list[dict[str, Any]]:
        """An erasure opens the page anew, so the questions that had ended before are left out."""
        return [
            {
                "text": question.text,
                "state": question.state,
                "answer": question.answer and question.answer.text,
                "item": question.answer and question.answer.item,
                "at": round(time.time() - time.monotonic() + question.since_s, 1),
            }
            for question in questions
            if question.is_waiting or question.since_s >= self._opened_s
        ]

    async def _day_summary(self, _: web.Request) -> web.Response:
        return web.json_response(self._day.summary(self._history.after(0)))

    async def _progress(self, _: web.Request) -> web.Response:
        """The weeks are read on another thread, so that a slow disk holds up no alarm."""
        given = (self._profile, self._settings, self._day.tallies)
        return web.json_response(await asyncio.to_thread(progress_of, *given))

    async def _decline(self, _: web.Request) -> web.Response:
        given = (self._profile, self._settings, self._day.tallies)
        return web.json_response(await asyncio.to_thread(decline_of, *given))

    async def _mark_unmeant(self, request: web.Request) -> web.Response:
        mark = await request.json()
        self._day.mark(mark["at"], is_unmeant=bool(mark["is_unmeant"]))
        return web.json_response({})

    async def _bedside_order(self, request: web.Request) -> web.Response:
        """What only the family's pages, on this computer, may ask."""
        has_key = server.matches(request.headers.get("Bedside-Key", ""), self._key)
        if request.remote != server.LOOPBACK or not has_key:
            return web.Response(status=HTTPStatus.FORBIDDEN, text="Only the bedside computer may do this.")
        match request.match_info["order"]:
            case "stop":
                self._deliver(Stop())
            case "hand_over":
                # Another session follows at once, so the phones get no goodbye, as at a restart.
                self._deliver(AnswerAlarm())
                self._deliver(Stop(StopCause.SYSTEM))
            case "test":
                self._test = _TestCall.RINGING
                alarm = self._bedside.alarm
                # A real call must not be replaced, and so pass for a test.
                if not alarm or alarm.reason != Reason.CALL:
                    self._deliver(Alarm(self._bedside.progress.time_s, Reason.CALL.value, "test"))
            case "consent":
                return self._put_to_patient(AskConsent())
            case "unpair":
                old_token = self._token
                self._token, _ = self._profile.token(afresh=True)
                self._address = self._address.replace(old_token, self._token)
            case order:
                raise ValueError(f"There is no order {order}.")
        return web.json_response({})

    async def _answer(self, request: web.Request) -> web.Response:
        self.note_answer(_is_from_here(request))
        self._deliver(AnswerAlarm())
        return web.json_response({})

    async def _pause(self, request: web.Request) -> web.Response:
        duration_s = float((await request.json())["duration_s"])
        if not 0 <= duration_s <= LONGEST_PAUSE_S:
            raise ValueError(f"A pause lasts from 0 to {LONGEST_PAUSE_S} s.")
        self._deliver(Pause(duration_s))
        return web.json_response({})

    async def _ask(self, request: web.Request) -> web.Response:
        return self._put_to_patient(question_from(await request.json(), self._language))

    def _put_to_patient(self, question: AskQuestion | AskConsent) -> web.Response:
        if self._bedside.state in (PageState.STARTING, PageState.DOWN, PageState.ENDED):
            return _not_running()
        self._deliver(question)
        return web.json_response({})


def _is_from_here(request: web.Request) -> bool:
    """A computer that connects to its own address on the network does so from that address."""
    own_address, *_ = request.get_extra_info("sockname", (server.LOOPBACK,))
    return request.remote in (own_address, server.LOOPBACK)


def _not_running() -> web.Response:
    return web.Response(status=HTTPStatus.SERVICE_UNAVAILABLE, text="The session is not running.")
