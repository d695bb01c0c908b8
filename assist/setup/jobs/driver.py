"""Drives the set-up's state machine: gives it observations and requests, and carries out its orders."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Protocol

from assist.setup.jobs.states import Job, JobState, Observed, Order, PageRequest, Timer, Trigger, transition

log = logging.getLogger(__name__)


class ProcessControl(Protocol):
    """All the I/O that the machine needs."""

    def observe(self) -> Observed:
        """What runs on the profile now."""

    def carry_out(self, order: Order) -> None:
        """Return once it is done, or raise."""


class JobDriver:
    """Holds the machine's state. Any thread may call it, and each waits its turn."""

    def __init__(self, processes: ProcessControl, clock: Callable[[], float] = time.monotonic) -> None:
        self._processes = processes
        self._clock = clock
        self._state = JobState()
        self._lock = threading.Lock()

    @property
    def job(self) -> Job:
        """The job as of the last request or tick."""
        return self._state.job

    def request(self, request: PageRequest) -> None:
        """Do as a page asks. Raises if that is refused, or fails."""
        with self._lock:
            self._apply(self._processes.observe())
            self._apply(request)

    def tick(self) -> None:
        """Follow what has changed by itself, and end a job whose time is up."""
        with self._lock:
            self._apply(self._processes.observe())
            if self._clock() > self._state.deadline_s:
                self._apply(Timer.EXPIRED)

    def _apply(self, trigger: Trigger) -> None:
        job, orders = transition(self.job, trigger)
        if job is not self.job:
            log.info("The job goes from %s to %s, on %s.", self.job.name, job.name, trigger)
        for order in orders:
            try:
                self._processes.carry_out(order)
            except Exception:
                log.error("The order %s failed.", order.name)
                self._state = JobState()  # The next observation finds whatever is still running.
                raise
        self._state = self._state.after(trigger, job, self._clock())
