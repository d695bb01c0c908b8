"""The script of a patient's session: scan, select, reply, and begin again, or rest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pylsl import local_clock

from assist.conversation.dialogue import Dialogue
from assist.conversation.scanning import Scanner
from assist.engine.inputs import Abandon, Close, Rest
from assist.events import Event, Selection
from assist.guardian.page import Question
from assist.profile.habits import Habits
from assist.session.bedside import Bedside
from assist.session.session import Script, pause
from stimulus.boards.board import Board, Item
from stimulus.scene import Scene, Tile

SHOW_S = 2.0
SETTLE_S = 0.8  # to find one's item on a new board
READ_S = 0.4  # and to read the completions
QUESTION_S = 90.0


class Choosing:
    def __init__(
        self,
        bedside: Bedside,
        dialogue: Dialogue,
        habits: Habits,
        keep: Callable[[Habits], None],
        seed: int | None,
    ) -> None:
        self._bedside, self._session, self._stage = bedside, bedside.session, bedside.session.stage
        self._dialogue, self._habits, self._keep = dialogue, habits, keep
        self._rng = np.random.default_rng(seed)
        self._outcome: Event | None = None
        self._question = ""
        self._engaged = False
        self._active_s = local_clock()
        self._session.outputs.append(self._follow)
        self._session.handlers.append(self._receive)

    def _follow(self, event: Event) -> None:
        if event.kind in ("selection", "practice", "votes"):
            self._outcome = event
        if event.kind in ("selection", "practice", "state", "alarm"):
            self._active_s = local_clock()

    def _receive(self, message: object) -> None:
        if isinstance(message, Question):
            self._question = message.text

    def script(self, limit: int | None) -> Script:
        selections = 0
        self._stage.dim(self._habits.brightness)
        while selections != limit:
            yield from self._get_ready()
            board, prior = self._dialogue.view()
            yield from self._round(board, prior)
            self._engaged = False
            if self._outcome and self._outcome.kind == "votes":
                self._stage.show(Scene(focus=Tile(self._stage.language.text("nothing"))))
                yield from pause(SHOW_S)
            elif isinstance(self._outcome, Selection):
                selections += 1
                yield from self._reply(board.item(self._outcome.item))
            if self._tired:
                yield from self._stop_asking()
        yield from self._bedside.finish()

    @property
    def _tired(self) -> bool:
        wait_s = (
            QUESTION_S if self._dialogue.question else self._session.setup.settings.rest_after_s or np.inf
        )
        return local_clock() > self._active_s + wait_s and max(self._session.engine.gains, default=0) < 0.3

    def _stop_asking(self) -> Script:
        while not self._stage.idle:
            yield
        if self._dialogue.question:
            self._session.tell("unanswered", question=self._dialogue.question)
        self._dialogue.lapse()
        if self._session.setup.settings.rest_after_s:
            self._session.submit(Rest(True))

    def _get_ready(self) -> Script:
        session, stage, text = self._session, self._stage, self._stage.language.text
        if session.engine.resting:
            stage.show(Scene(heading=text("resting")))
            while session.engine.resting and not self._question:
                yield
            self._engaged = True
            if session.setup.settings.spoken_cues:
                self._bedside.voice.say(text("awake"))
        if self._question:
            self._dialogue.question, self._question, self._engaged = self._question, "", True
            self._active_s = local_clock()
            session.submit(Rest(False))
            session.tell("question", text=self._dialogue.question)
            stage.show(Scene(focus=Tile(self._dialogue.question)))
            self._bedside.voice.say(self._dialogue.question)
            yield from self._bedside.hush(SHOW_S)
        if not session.has_signal:
            stage.show(Scene(focus=Tile(text("waiting"), "⏳")))
            while not session.has_signal and not self._question:
                self._active_s = local_clock()
                yield
        while not stage.idle or self._bedside.voice.busy:
            yield

    def _round(self, board: Board, prior: tuple[float, ...]) -> Script:
        session, stage, voice, self._outcome = self._session, self._stage, self._bedside.voice, None
        engine, settings = session.engine, session.setup.settings
        if not session.has_signal:
            return
        scanner = Scanner(
            board.layout, settings, engine.model, self._rng, self._engaged, prior, self._habits.slowness
        )
        heading = stage.language.text("practice") if session.setup.practice else board.title
        stage.show(
            Scene(tuple(item.tile for item in board.items), board.layout, scanner.paradigm, heading=heading)
        )
        voice.prepare(text for item in board.items for text in (item.say, item.label * settings.spoken_cues))
        yield from pause(SETTLE_S + READ_S * bool(prior))
        session.submit(scanner.round)
        closed = False
        while not self._outcome:
            tired = self._tired and settings.rule != "vote"  # a vote is counted first
            if not session.has_signal or session.engine is not engine or self._question or tired:
                session.submit(Abandon())
                return
            if scanner.finished:
                if stage.idle and not closed:
                    closed = True
                    session.submit(Close())
            elif stage.beat_due and not voice.busy:
                code = scanner.next_code(engine)
                stage.beat(code, scanner.groups[code] if code else (), scanner.pace_s, engine.gains)
            yield

    def _reply(self, item: Item) -> Script:
        reply, self._engaged = self._dialogue.choose(item), True
        self._bedside.carry_out(reply)
        for command in reply.commands:
            self._habits.adjust(command)
        self._stage.dim(self._habits.brightness)
        self._keep(replace(self._habits, words=dict(self._dialogue.speller.own)))
        if not reply.quiet:
            tile = Tile(reply.say) if ":speak" in item.commands else reply.item.tile
            sentence = reply.say if reply.say.rstrip(".") != tile.caption else ""
            self._stage.show(Scene(focus=tile, heading=sentence))
        if self._session.setup.settings.spoken_cues and (self._session.setup.practice or not reply.say):
            self._bedside.voice.say(item.label)
        yield from self._bedside.hush(0 if reply.quiet else SHOW_S)
        if ":rest" in reply.commands:
            self._dialogue.lapse()
            self._session.submit(Rest(True))
