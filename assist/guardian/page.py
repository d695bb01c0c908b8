"""The carer's page."""

import asyncio
import io
import secrets
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import segno
from aiohttp import web

from acquisition.montage import SITE_RANK
from acquisition.quality import Contact
from assist.console import say
from assist.engine.survey import describe
from assist.events import BlinkFound, Event
from assist.guardian.alarm import Alarm, Answer
from assist.profile.atomic import write_atomically
from assist.profile.history import History
from assist.session.session import Session
from assist.web import server
from models.conditioning import FRAME_HZ

TRACE_S = 8
EVERY_S = 0.25
STALLED_S = 3.0
LONGEST_QUESTION = 200


@dataclass(frozen=True)
class Question:
    text: str


class CarerPage:
    """The session's thread takes snapshots, and the server's thread only hands them out."""

    def __init__(self, session: Session, alarm: Alarm) -> None:
        self._session, self._alarm, self._language = session, alarm, session.stage.language
        setup = session.setup
        self._history = History(
            setup.profile.folder / "history" if setup.settings.record and not setup.practice else None
        )
        self._blinks_s: deque[float] = deque(maxlen=40)
        self._run = secrets.token_hex(4)
        self._snapshot: dict[str, Any] = {}
        self._taken_s = -np.inf
        self.address = ""
        session.outputs.append(self._follow)
        session.watchers.append(self._watch)

    def _follow(self, event: Event) -> None:
        self._history.add(event)
        if isinstance(event, BlinkFound):
            self._blinks_s.append(event.time_s)

    def _watch(self) -> None:
        if time.monotonic() < self._taken_s + EVERY_S:
            return
        engine = self._session.engine
        contacts = [Contact(code) for code in engine.contacts]
        leads = sorted(
            range(len(contacts)),
            key=lambda i: (contacts[i] >= Contact.NOISY, SITE_RANK.get(engine.names[i], 9)),
        )
        trace_uv = engine.front.frames[leads[0], -TRACE_S * FRAME_HZ :][::-2][::-1] if leads else np.empty(0)
        self._snapshot = {
            "alarm": self._alarm.reason,
            "state": "no_signal"
            if not self._session.has_signal
            else "resting"
            if engine.resting
            else "scanning",
            "mute": self._session.stage.has_notice("trouble"),
            "electrodes": [
                [name, str(contact), *describe(contact, self._language)]
                for name, contact in zip(engine.names, contacts, strict=False)
            ],
            "trace_uv": np.nan_to_num(trace_uv).round().tolist(),
            "blinks_ago_s": [
                round(engine.time_s - at_s, 2)
                for at_s in self._blinks_s
                if 0 <= engine.time_s - at_s < TRACE_S
            ],
        }
        self._taken_s = time.monotonic()

    @property
    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._page),
            web.get("/state", self._state),
            web.post("/answer", self._answer),
            web.post("/question", self._ask),
        ]

    async def _page(self, _: web.Request) -> web.Response:
        settings = self._session.setup.settings
        code = segno.make(self.address).svg_data_uri(scale=5, light="white") if settings.page_lan else ""
        words = self._language.table("page")
        return server.page(
            "carer", words=words, language=self._language.code, bed=settings.mqtt.bed, code=code
        )

    async def _state(self, request: web.Request) -> web.Response:
        await asyncio.sleep(EVERY_S)  # the server sets the pace, since a browser slows a hidden tab's timers
        if time.monotonic() > self._taken_s + STALLED_S:
            return web.Response(status=503, text="The session is not running.")
        after = int(request.query.get("after", 0)) if request.query.get("run") == self._run else 0
        return web.json_response({**self._snapshot, "run": self._run, "history": self._history.after(after)})

    async def _answer(self, _: web.Request) -> web.Response:
        self._session.setup.inbox.put(Answer())
        return web.json_response({})

    async def _ask(self, request: web.Request) -> web.Response:
        text = " ".join(
            "".join(char if char.isprintable() else " " for char in (await request.json())["text"]).split()
        )
        if not 0 < len(text) <= LONGEST_QUESTION:
            raise ValueError(f"A question has 1 to {LONGEST_QUESTION} characters.")
        self._session.setup.inbox.put(Question(text))
        return web.json_response({})


@contextmanager
def serve_carer(session: Session, alarm: Alarm) -> Iterator[None]:
    carer, settings, profile = CarerPage(session, alarm), session.setup.settings, session.setup.profile
    with server.serve(
        carer.routes, profile.token()[0], settings.page_port, settings.page_lan
    ) as carer.address:
        say(f"The carer's page: {carer.address}")
        if settings.page_lan:
            code, picture = segno.make(carer.address), io.BytesIO()
            code.save(picture, "png", scale=8)
            with suppress(OSError):
                write_atomically(profile.folder / "pairing.png", picture.getvalue())
            if sys.stderr.isatty():
                code.terminal(sys.stderr, compact=True)
        yield
