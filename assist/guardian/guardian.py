"""The process that `run` starts. It gathers inputs for the supervisor, and carries out its orders."""

import logging
import queue
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass

from assist.console import Console, say
from assist.errors import BAD_INPUT, REFUSALS, Problem, SessionError, UsageError
from assist.events import Warned
from assist.guardian.child import Child
from assist.guardian.child_state import ChildState
from assist.guardian.messages import (
    AskWhichStream,
    Exited,
    FromCarer,
    Kill,
    Log,
    Order,
    Print,
    Refuse,
    Send,
    SleepChanged,
    SlowStart,
    Spawn,
    StreamChosen,
)
from assist.guardian.outputs import Outputs
from assist.guardian.sleep_inhibitor import kept_awake
from assist.guardian.supervisor import Input, Supervisor
from assist.interruptions import interruptions_to
from assist.messages import (
    Begin,
    Disconnected,
    Failed,
    Printed,
    Request,
    SoundChanged,
    ThreadDied,
    ToGuardian,
)
from assist.profile.profile import Profile
from assist.profile.records.log import logging_to
from assist.profile.settings_parser import with_options
from assist.settings import Settings
from assist.source.stream_question import ask_which_stream, can_ask
from assist.standard_streams import goes_to_journal, never_blocking

TURN_S = 0.1  # The longest that the loop waits for an input, and so the most by which a timer is late.

logger = logging.getLogger(__name__)


def guard(request: Request, as_json: bool) -> None:
    """Hold a session until it ends or is stopped. Unless unattended, it raises if it cannot start."""
    profile = Profile(request.profile)
    with never_blocking(), logging_to(profile, "session"):
        try:
            with profile.held():
                settings = with_options(_settings_to_ring_through(profile, request), request.given)
                console = Console(as_json, discreet=request.unattended or goes_to_journal())
                Guardian(profile, request, settings, console).run()
        except Exception:
            logger.exception("The program ends with an error.")
            raise


def _settings_to_ring_through(profile: Profile, request: Request) -> Settings:
    try:
        return profile.settings()
    except REFUSALS:
        logger.error("The settings cannot be read.")
        if not request.unattended:
            raise
        # The session meets the same fault, and reports it.
        return profile.last_good_settings()


@dataclass(frozen=True)
class _FromChild:
    """A message with its sender, since a child that has been ended may still have messages in the inbox."""

    child: Child
    message: ToGuardian | Disconnected


_Inbound = _FromChild | FromCarer | StreamChosen | SoundChanged | SleepChanged | ThreadDied


class Guardian:
    """The loop around a `Supervisor`. Every other thread reports to it through one inbox."""

    def __init__(self, profile: Profile, request: Request, settings: Settings, console: Console) -> None:
        self._inbox: queue.SimpleQueue[_Inbound] = queue.SimpleQueue()
        self._begin = Begin(request, settings, sys.stderr.isatty())
        self._supervisor = Supervisor(self._begin, profile.unanswered_alarm(), can_ask(), time.monotonic())
        self._outputs = Outputs(profile, request, console, self._inbox.put)
        self._discreet = console.discreet
        self._child: Child | None = None

    def run(self) -> None:
        """Until the session has finished, or someone stops it."""
        with interruptions_to(self._inbox.put), kept_awake(self._inbox.put), closing(self._outputs):
            self._outputs.open(self._begin.settings, self._supervisor.alarms.current)
            try:
                self._carry_out_orders()
                while not self._stopped:
                    self._turn()
            except BaseException:
                if self._child and self._child.started:
                    self._child.abandon()
                else:
                    self._kill()
                raise

    @property
    def _stopped(self) -> bool:
        return self._supervisor.state is ChildState.STOPPED

    def _turn(self) -> None:
        with suppress(queue.Empty):
            self._receive(self._inbox.get(timeout=TURN_S))
            for _ in range(self._inbox.qsize()):
                self._receive(self._inbox.get())
        self._watch_child()
        self._supervisor.tick(time.monotonic())
        self._carry_out_orders()
        if not self._stopped:
            self._outputs.show(self._supervisor.bedside())

    def _receive(self, message: _Inbound) -> None:
        match message:
            case _FromChild():
                if message.child is self._child:
                    message.child.note(message.message)
                    self._receive_from_child(message.message)
            case ThreadDied():
                text = f"One of the guardian's threads died ({message.error!r}). Start it again."
                logger.error("A thread died.", exc_info=message.error)
                raise SessionError(text)
            case Warned():
                self._supervisor.warn(message)
            case _:
                self._supervise(message)

    def _receive_from_child(self, message: ToGuardian | Disconnected) -> None:
        match message:
            case Printed():
                print(message.text, end="", file=sys.stderr, flush=True)
            case Disconnected():
                self._supervise(Exited(self._kill()))
            case _:
                self._supervise(message)

    def _watch_child(self) -> None:
        if not self._child:
            return
        if hang := self._child.hang():
            self._supervise(Exited(self._kill(), hang))
        elif slowness := self._child.slow_start():
            self._supervise(SlowStart(slowness))

    def _supervise(self, received: Input) -> None:
        self._supervisor.handle(received, time.monotonic())
        self._carry_out_orders()

    def _carry_out_orders(self) -> None:
        while orders := self._supervisor.take():
            for order in orders:
                self._carry_out(order)

    def _carry_out(self, order: Order) -> None:
        match order:
            case Spawn():
                self._spawn(order.begin)
            case Kill():
                self._kill()
            case Send():
                if self._child:
                    self._child.send(order.message)
            case Print():
                say(order.redacted if self._discreet and order.redacted else order.text)
            case Log():
                logger.info("%s", order.text)
            case AskWhichStream():
                threading.Thread(target=self._ask_which_stream, args=(order.summaries,), daemon=True).start()
            case Refuse(failure=failure):
                error = UsageError if failure.status == BAD_INPUT else SessionError
                problem = failure.problem or Problem(failure.message, "")
                raise error(failure.message, cause=problem.cause, facts=problem.facts)
            case _:
                self._outputs.carry_out(order)

    def _spawn(self, begin: Begin) -> None:
        try:
            self._child = Child(begin, lambda child, message: self._inbox.put(_FromChild(child, message)))
        except OSError as error:
            failure = Failed.quoting_nothing("start", f"The session cannot be started: {error.strerror}.")
            self._supervisor.handle(Exited(0, failure), time.monotonic())

    def _kill(self) -> int:
        """End the child, if there is one, and give its exit status."""
        status = self._child.end() if self._child else 0
        self._child = None
        return status

    def _ask_which_stream(self, summaries: list[str]) -> None:
        self._inbox.put(StreamChosen(ask_which_stream(summaries)))
