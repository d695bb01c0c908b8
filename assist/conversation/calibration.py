"""A calibration that teaches: one picture, then two, then the board, and last a try of each gesture.

It times the answers as they come, so that it goes on only as the patient succeeds, and at their tempo.
"""

import itertools
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from assist.conversation.conversation import UNTIL_EVENT, Conversation, Script
from assist.conversation.orders import Chime, Mention
from assist.conversation.scanner import SPOKEN_PACE_S, paradigm_for, scene_of
from assist.engine.engine import Engine
from assist.engine.inputs import Abandon, Rehearse, Round
from assist.events import BlinkFound, CueShown, Event
from assist.settings import Settings
from models.blinks.detector import Blink
from models.blinks.gestures.tries import fit_tries, is_ample
from models.blinks.learning.calibration import CalibrationRun, answered_share, calibrated, fit_answers
from models.blinks.learning.person import Person
from stimulus import schedules
from stimulus.boards.board import Board
from stimulus.layout import Paradigm
from stimulus.scene import Scene, Tile

SIGNAL_WAIT_S = 15.0  # a carer is there, and can mend the electrodes and start again
QUIET_S = 6.0  # in which the detector learns the background, and meets the first natural blinks

# The lessons, with one picture and with two.
MAX_LESSONS = 4  # of each kind; a patient who has not succeeded by then is spared the rest
LESSON_CUES = 3  # of the asked picture in one lesson; with one picture, up to twice as many
FIRST_WAITS_S = (2.8, 4.2)  # between cues before any timing is known: uneven, so that no rhythm can answer
FOLLOWING_ODDS = 10.0  # against chance, that the blinks follow the cues
FIRST_ANSWER_S = 3.0  # is waited for an answer until then

# The board.
PACE_S = 0.5  # a little slower than live use, since the patient is new to it
VOTE_SPREADS = 5  # of the latency part a vote's cues, since it gives each blink wholly to one cue
ENOUGH_ANSWERS = 20  # time the latency to about a quarter of its spread
MIN_PROMPTS = 2  # each is judged by a model of the others
USUAL_PROMPTS = 3  # if there is time
MAX_PROMPTS = 6
PROMPTS = 2 + USUAL_PROMPTS  # with the lessons, for a patient who succeeds at once
PROMPT_ANSWERS = {"adaptive": 5, "vote": 8}  # with so many, each rule can nearly always choose
SPARE_CUES = 3  # a prompt has at most so many more cues of its item
NATURAL_RATES_PER_S = (0.3, 0.9)  # over this range, a choice needs up to five answers more
# The board ends about then, for a quick person and for a slow one. That keeps the whole under two minutes,
# and under six.
BOARD_UNTIL_S = (84.0, 230.0)
SHORTEST_PROMPT_S = 12.0  # none begins with less time left
REST_EVERY_S = 60.0
WIDENING = 1.15  # each missed cue widens the gaps by this, since the lids may not have recovered,
WIDEST_GAP_S = 4.0  # up to this

# A quick person's times, which grow with the patient's.
PROMPT_S = 2.0  # for which the item that is asked for fills the screen
GLANCE_S = 0.5  # at a new scene
REST_S = 3.0
TRY_S = {"wake": 9.0, "call": 14.0}  # at most, to read the task and to make the gesture
MIN_TRY_S = 4.5  # natural blinks may pass for a gesture before the patient has begun it
LESSON_S = 5.0  # to read or hear how the mark is answered
QUICK_LATENCY_S = 0.85  # the latest of a quick person
MAX_SLOWNESS = 2.5

Beat = tuple[int | None, float]  # a cue's code, or None for no cue, and the seconds until the next beat


class Calibration(Conversation):
    """It selects nothing. The model is made from its recording afterwards."""

    def __init__(self, engine: Engine, settings: Settings, board: Board, seed: int | None = None) -> None:
        super().__init__(engine, settings)
        self._board = board
        self._rng = np.random.default_rng(seed)
        self._targets = itertools.cycle(self._rng.permutation(len(board.items)).tolist())
        self._asked = ""  # the id of the item
        self._wanted_s: list[float] = []  # the cues of it; all three lists are on the engine's clock
        self._unwanted_s: list[float] = []
        self._blinks: list[Blink] = []
        self._widening = 1.0
        self._began_s = 0.0
        self._rested_s = 0.0
        self.finished = False  # and did not give up for want of a signal

    def follow(self, event: Event) -> None:
        """Note the cues and the blinks. A patient who cannot see the sign of a blink hears it."""
        super().follow(event)
        if isinstance(event, CueShown):
            (self._wanted_s if self._asked in event.items else self._unwanted_s).append(event.time_s)
        elif isinstance(event, BlinkFound):
            # The event gives the middle of a blink, and the lids were shut a little before that.
            shut_s = event.time_s - event.width_s / 4
            self._blinks.append(Blink(event.time_s, shut_s, event.amplitude_uv, event.width_s, 0.0, 0))
            if self.settings.spoken_cues and self.screen.scene.only:
                self.order(Chime())

    def use(self, engine: Engine) -> None:
        """The new engine has a clock of its own, so the timing starts afresh."""
        super().use(engine)
        for noted in (self._wanted_s, self._unwanted_s, self._blinks):
            noted.clear()

    # What is known so far.

    @property
    def _so_far(self) -> list[CalibrationRun]:
        return [CalibrationRun(self._wanted_s, self._blinks, self.engine.time_s)]

    @property
    def _person(self) -> Person:
        return calibrated(self._so_far)

    @property
    def _slowness(self) -> float:
        """How many times as long as a quick person they need. Their recovery is not known until the end."""
        return float(np.clip(self._person.tempo.latency_s / QUICK_LATENCY_S, 1, MAX_SLOWNESS))

    @property
    def _left_s(self) -> float:
        """For the board. The pace grows with the latency, and also if a slow one was asked for."""
        until_s = float(np.interp(self._pace_s / PACE_S, (1.04, 1.15), BOARD_UNTIL_S))
        return self._began_s + until_s - self.now_s

    def _n_answers(self, since_s: float = 0.0) -> int:
        return sum(blink.shut_s > since_s for _, blink in fit_answers(self._so_far).answers)

    def _gap_s(self) -> float:
        """The least time between two cues of the asked item, which leaves nearly anyone time to recover."""
        tempo = self._person.tempo
        usual_s = max(1.4 * tempo.latency_s + 0.6, 3 * tempo.width_s)
        return max(usual_s, min(self._widening * usual_s, WIDEST_GAP_S))

    # The script.

    def script(self) -> Script:
        """See the top of this file."""
        give_up_s = self.now_s + SIGNAL_WAIT_S
        self.screen.show(Scene(focus=Tile(self.text("waiting"), "⏳")))
        while not self.has_signal:
            if self.now_s > give_up_s:
                return
            yield UNTIL_EVENT
        self._began_s = self._rested_s = self.now_s
        yield from self._tell("relax", "😌", QUIET_S)
        if (yield from self._teach(n_pictures=1)) and (yield from self._teach(n_pictures=2)):
            yield from self._practise_on_board()
            yield from self._rest()
            yield from self._try_gestures()
        self.finished = True
        self.screen.show(Scene(focus=Tile(self.text("thanks"), "👍")))
        yield from self.pause(GLANCE_S)

    def _tell(self, key: str, emoji: str, least_s: float) -> Script:
        self.screen.show(Scene(focus=Tile(self.text(key), emoji)))
        self.say(self.text(key))
        yield from self.wait_for_speech(least_s)

    def _rest(self) -> Script:
        yield from self._tell("take_a_break", "😌", REST_S * self._slowness**1.5)
        self._rested_s = self.now_s

    def _teach(self, n_pictures: int) -> Generator[float, None, bool]:
        """Lessons with so many pictures, until one goes well. Gives whether one did."""
        n_items = len(self._board.items)
        target = next(self._targets)
        others = [i for i in self._rng.permutation(n_items).tolist() if i != target][: n_pictures - 1]
        scene = replace(
            scene_of(self._board, self.settings), only=tuple(sorted([target, *others])), echo=True
        )
        for _ in range(MAX_LESSONS):
            since_s = self.engine.time_s
            beats = self._two_pictures(target, others[0]) if others else self._one_picture(target)
            yield from self._prompt(target, replace(scene, paradigm=Paradigm.SINGLE), beats)
            if self._tells_apart(since_s) if others else self._follows():
                yield from self._tell("well_done", "👍", self._slowness)
                return True
        return False

    def _follows(self) -> bool:
        fit = fit_answers(self._so_far)
        return len(fit.answers) >= LESSON_CUES and fit.odds > FOLLOWING_ODDS

    def _tells_apart(self, since_s: float) -> bool:
        """Whether the asked picture has since been answered most times, and the other has not."""
        unwanted_s = [cue_s for cue_s in self._unwanted_s if cue_s > since_s]
        own_share = self._n_answers(since_s) / LESSON_CUES
        return own_share > 0.5 > answered_share(unwanted_s, self._blinks, self._person.tempo)

    def _practise_on_board(self) -> Script:
        scene = scene_of(self._board, self.settings)
        groups = self._board.layout.groups(paradigm_for(self._board.layout, self.settings))
        for done in range(MAX_PROMPTS):
            is_known = done >= USUAL_PROMPTS and self._n_answers() >= ENOUGH_ANSWERS
            if is_known or (done >= MIN_PROMPTS and self._left_s < SHORTEST_PROMPT_S):
                return
            if self.now_s > self._rested_s + REST_EVERY_S:
                yield from self._rest()
            target = next(self._targets)
            yield from self._prompt(target, scene, self._whole_board(target, groups))

    def _prompt(self, target: int, scene: Scene, beats: Iterator[Beat]) -> Script:
        """Ask for an item, show these beats, and wait for the last answer."""
        screen = self.screen
        layout = self._board.layout
        item = self._board.items[target]
        groups = layout.groups(scene.paradigm)
        heading = self.text("prompt_short", item=item.label)
        slowness = self._slowness
        self._asked = item.id
        self.submit(Round(layout, scene.paradigm, "none", prompt=item.id))
        screen.show(Scene(focus=item.tile, heading=self.text("prompt")))
        self.say(heading)
        yield from self.wait_for_speech(PROMPT_S * slowness)
        screen.show(replace(scene, heading=heading, asked=target))
        yield from self.pause(GLANCE_S * slowness)
        for code, wait_s in beats:
            lasts_s = schedules.hold_s(min(wait_s, self._pace_s * 2) if scene.only else wait_s)
            screen.beat(self.now_s, code, groups[code] if code else (), wait_s, lasts_s=lasts_s)
            shown_s = self.now_s
            while not screen.beat_due(self.now_s) and self.now_s < shown_s + wait_s + SIGNAL_WAIT_S:
                yield max(screen.next_beat_s, self.now_s)
        if self._wanted_s:
            answer_s = self._person.tempo.answered_by_s if self._follows() else FIRST_ANSWER_S
            yield from self.pause(self._wanted_s[-1] + answer_s + GLANCE_S - self.engine.time_s)
        self.submit(Abandon())

    # The order of the cues. Each beat is chosen when it is due, in the light of the answers so far.

    @property
    def _pace_s(self) -> float:
        least_s = SPOKEN_PACE_S if self.settings.spoken_cues else PACE_S * self._slowness
        tempo = self._person.tempo
        vote_s = VOTE_SPREADS * tempo.spread_s if self.settings.rule == "vote" else 0.0
        return max(least_s, self.settings.pace_s, tempo.pace_s, vote_s)

    def _one_picture(self, target: int) -> Iterator[Beat]:
        yield None, self._rng.uniform(0.5, 1.5)
        for _ in range(2 * LESSON_CUES):
            yield target + 1, max(self._rng.uniform(*FIRST_WAITS_S), self.settings.pace_s)
            if self._follows():
                return

    def _two_pictures(self, target: int, other: int) -> Iterator[Beat]:
        least_s = max(self._gap_s() / 2, self._pace_s)
        for item in (other, target) * LESSON_CUES:
            yield item + 1, least_s * self._rng.uniform(1, 1.7)

    def _whole_board(self, target: int, groups: schedules.Groups) -> Iterator[Beat]:
        """The target comes often, but unforeseeably, until it has been answered enough."""
        since_s = self.engine.time_s
        pace_s = self._pace_s
        # Natural blinks pass for answers more easily if they are many, or if the answers are uneven.
        restless = int(np.interp(self._person.natural_per_s, NATURAL_RATES_PER_S, (0, 5)))
        needed = PROMPT_ANSWERS[self.settings.rule] + restless + int(2 * (self._slowness - 0.6))
        # In a matrix, only its row and its column together point at it.
        turns = itertools.cycle(code for code, items in groups.items() if target in items)
        fillers = self._fillers([code for code, items in groups.items() if target not in items])
        n_missed = 0
        n_fillers = int(self._rng.integers(1, 4))
        for n_shown in range(1, needed + SPARE_CUES + 1):
            yield from ((next(fillers), pace_s) for _ in range(n_fillers))
            yield next(turns), pace_s
            least = max(1, int(np.ceil(self._gap_s() / pace_s - 0.2)) - 1)
            yield from ((next(fillers), pace_s) for _ in range(least))
            n_answers = self._n_answers(since_s)
            if n_answers >= needed or (n_shown >= PROMPT_ANSWERS[self.settings.rule] and self._left_s < 0):
                return
            # The answer to the latest cue may still be on its way.
            if n_shown - n_answers > n_missed + 1:
                n_missed += 1
                self._widening *= WIDENING
            n_fillers = int(self._rng.integers(3))

    def _fillers(self, codes: Sequence[int]) -> Iterator[int | None]:
        """These codes without end, in random order, and never twice running."""
        while len(codes) < 2:
            yield from (*codes, None)
        while True:
            yield from schedules.shuffled(dict.fromkeys(codes, ()), 100, self._rng)

    # The gestures.

    def _try_gestures(self) -> Script:
        person = self._person
        slowness = self._slowness
        tries: dict[str, list[Blink]] = {}
        for gesture, most_s in TRY_S.items():
            task = self.text(f"try_{gesture}")
            self.submit(Rehearse(gesture))
            self.screen.show(Scene(focus=Tile(task), echo=True))
            self.order(Mention(task))
            self._blinks = tries[gesture] = []
            until_s = self.now_s + most_s * slowness
            yield from self.pause(MIN_TRY_S * slowness)
            while self.now_s < until_s and not is_ample(person, tries, gesture, self.engine.time_s):
                yield from self.pause(GLANCE_S)
            if gesture in fit_tries(person, tries).heard:
                yield from self._tell("well_done", "👍", slowness)
        lesson = self.text("learn_pip" if self.settings.spoken_cues else "learn_mark")
        self.screen.show(Scene(focus=Tile(lesson, "🟠")))
        self.order(Mention(lesson))
        yield from self.pause(LESSON_S * slowness**0.5)
