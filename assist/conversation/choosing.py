"""A patient's conversation: scan, select, reply, and begin again, or rest."""

import math
from dataclasses import replace

import numpy as np

from assist.conversation.conversation import NEWS, Conversation, Script
from assist.conversation.dialogue import Dialogue
from assist.conversation.habits import Habits
from assist.conversation.orders import Keep, Prepare
from assist.conversation.scanning import Scanner
from assist.conversation.stage import LEAST_GAIN_SHOWN
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, Close, Rest
from assist.events import Alarm, Asked, Event, Selection, State, Unanswered, Votes
from assist.settings import Settings
from stimulus.boards.board import Board, Item
from stimulus.scene import Scene, Tile

SHOW_S = 2.0
SETTLE_S = 0.8  # to find one's item on a new board
READ_S = 0.4  # and to read the completions
QUESTION_S = 90.0


class Choosing(Conversation):
    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        dialogue: Dialogue,
        habits: Habits,
        seed: int | None = None,
        limit: int | None = None,
        practice: bool = False,
    ) -> None:
        """It ends after `limit` selections."""
        super().__init__(engine, settings, practice)
        self.dialogue, self._habits, self._limit = dialogue, habits, limit
        self._rng = np.random.default_rng(seed)
        self._outcome: Selection | Votes | None = None
        self._question = ""
        self._engaged = False
        self._active_s = 0.0

    def ask(self, question: str) -> None:
        self._question = question

    def follow(self, event: Event) -> None:
        super().follow(event)
        if isinstance(event, Selection | Votes):
            self._outcome = event
        if isinstance(event, Selection | State | Alarm):
            self._active_s = self.now_s

    def script(self) -> Script:
        selections, self._active_s = 0, self.now_s
        self.stage.dim(self._habits.brightness)
        while selections != self._limit:
            yield from self._get_ready()
            board, prior = self.dialogue.view()
            yield from self._round(board, prior)
            self._engaged = False
            if isinstance(self._outcome, Votes):
                self.stage.show(Scene(focus=Tile(self.text("nothing"))))
                yield from self.pause(SHOW_S)
            elif self._outcome:
                selections += 1
                yield from self._reply(board.item(self._outcome.item))
            if self._tired:
                yield from self._stop_asking()

    @property
    def _tired(self) -> bool:
        """Nothing has been chosen for long, and nothing is about to be."""
        wait_s = QUESTION_S if self.dialogue.question else self.settings.rest_after_s or math.inf
        return self.now_s > self._active_s + wait_s and max(self.engine.gains, default=0) < LEAST_GAIN_SHOWN

    def _stop_asking(self) -> Script:
        while not self.stage.idle:
            yield NEWS
        if self.dialogue.question:
            self.emit(Unanswered(self.engine.time_s, self.dialogue.question))
        self.dialogue.lapse()
        if self.settings.rest_after_s:
            self.submit(Rest(True))

    def _get_ready(self) -> Script:
        if self.engine.resting:
            while self.engine.resting and not self._question:
                yield from self._hold(Scene(heading=self.text("resting")))
            self._engaged = True
            if self.settings.spoken_cues:
                self.say(self.text("awake"))
        if self._question:
            self.dialogue.question, self._question, self._engaged = self._question, "", True
            self._active_s = self.now_s
            self.submit(Rest(False))
            self.emit(Asked(self.engine.time_s, self.dialogue.question))
            self.stage.show(Scene(focus=Tile(self.dialogue.question)))
            self.say(self.dialogue.question)
            yield from self.hush(SHOW_S)
        while not self.has_signal and not self._question:
            yield from self._hold(Scene(focus=Tile(self.text("waiting"), "⏳")))
            self._active_s = self.now_s
        while not self.stage.idle or self.speaking:
            yield NEWS

    def _hold(self, scene: Scene) -> Script:
        if self.stage.scene != scene:
            self.stage.show(scene)
        yield NEWS

    def _round(self, board: Board, prior: tuple[float, ...]) -> Script:
        stage, engine, settings, self._outcome = self.stage, self.engine, self.settings, None
        if not self.has_signal:
            return
        interruptions = self.interruptions
        scanner = Scanner(
            board.layout, settings, engine.model, self._rng, self._engaged, prior, self._habits.slowness
        )
        heading = self.text("practice") if self.practice else board.title
        stage.show(
            Scene(tuple(item.tile for item in board.items), board.layout, scanner.paradigm, heading=heading)
        )
        self.order(
            Prepare(
                tuple(text for item in board.items for text in (item.say, item.label * settings.spoken_cues))
            )
        )
        yield from self.pause(SETTLE_S + READ_S * bool(prior))
        self.submit(scanner.round)
        closed = False
        while not self._outcome:
            if not stage.ready:  # time without a screen is no sign that the patient has stopped
                self._active_s = self.now_s
            tired = self._tired and settings.rule != "vote"  # a vote is counted first
            if not self.has_signal or self.interruptions != interruptions or self._question or tired:
                self.submit(Abandon())
                return
            if scanner.finished:
                if stage.idle and not closed:
                    closed = True
                    self.submit(Close())
            elif stage.beat_due(self.now_s) and not self.speaking and not engine.calling:
                code = scanner.next_code(engine)
                stage.beat(
                    self.now_s, code, scanner.groups[code] if code else (), scanner.pace_s, engine.gains
                )
            yield stage.next_beat_s

    def _reply(self, item: Item) -> Script:
        reply, self._engaged = self.dialogue.choose(item), True
        self.carry_out(reply)
        for command in reply.commands:
            self._habits.adjust(command)
        self.stage.dim(self._habits.brightness)
        self.order(Keep(replace(self._habits, words=dict(self.dialogue.speller.own))))
        if not reply.quiet:
            tile = Tile(reply.say) if ":speak" in item.commands else reply.item.tile
            sentence = reply.say if reply.say.rstrip(".") != tile.caption else ""
            self.stage.show(Scene(focus=tile, heading=sentence))
        if self.settings.spoken_cues and (self.practice or not reply.say):
            self.say(item.label)
        yield from self.hush(0 if reply.quiet else SHOW_S)
        if ":rest" in reply.commands:
            self.dialogue.lapse()
            self.submit(Rest(True))
