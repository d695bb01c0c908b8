"""The session's process, judged by its progress and not by being alive."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

import psutil

from assist.events import Signal
from assist.link import Link
from assist.messages import Begin, Disconnected, Failed, SessionHeartbeat, Started, ToGuardian, ToSession
from assist.watchdog import Watchdog

# The first three each leave time to ring within 30 s, and are far more than a busy computer needs.
HUNG_S = 15.0  # The longest that a session may go without a heartbeat, or without decoding a sample.
NO_FRAME_S = 22.0  # It is longer, since the session first tries to reopen its window.
SLOW_START_S = 25.0  # After this a start rings, but may still succeed.
START_S = 120.0  # After this a start is given up.

# A family is a process with all that it has started. It can be killed even after that process has died.
if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _PROCESS_TERMINATE = 0x0001
    _PROCESS_SET_QUOTA = 0x0100

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = wintypes.HANDLE
    _kernel.OpenProcess.restype = wintypes.HANDLE

    class _ProcessFamily:
        """A job object, which a process's descendants join. They live on if its maker dies.

        Make it as soon as the process has started. If Windows refuses the job, `kill` does nothing.
        """

        def __init__(self, pid: int) -> None:
            self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
            rights = _PROCESS_TERMINATE | _PROCESS_SET_QUOTA
            process = wintypes.HANDLE(_kernel.OpenProcess(rights, False, pid))
            _kernel.AssignProcessToJobObject(self._job, process)
            _kernel.CloseHandle(process)

        def kill(self) -> None:
            """Kill the remaining processes, without waiting."""
            _kernel.TerminateJobObject(self._job, 1)
            _kernel.CloseHandle(self._job)
            self._job = wintypes.HANDLE()

else:

    class _ProcessFamily:
        """The process group of a process that was started with `start_new_session`."""

        def __init__(self, pid: int) -> None:
            self._group = pid

        def kill(self) -> None:
            """Kill the remaining processes, without waiting."""
            with suppress(OSError):
                os.killpg(self._group, signal.SIGKILL)


class Child:
    """One session's process. `deliver` is called from another thread, with the child and what it says."""

    def __init__(self, begin: Begin, deliver: Callable[["Child", ToGuardian | Disconnected], None]) -> None:
        self.started = False
        self._has_signal = False
        self._start = Watchdog(START_S)
        self._slow_start = Watchdog(SLOW_START_S)
        self._loop = Watchdog(HUNG_S)
        self._samples = Watchdog(HUNG_S)
        self._frames = Watchdog(NO_FRAME_S)
        self._process = _spawn()
        self._family = _ProcessFamily(self._process.pid)
        assert self._process.stdin and self._process.stdout
        self._link: Link[ToSession, ToGuardian] = Link(
            self._process.stdout, self._process.stdin, lambda message: deliver(self, message)
        )
        self.send(begin)

    def send(self, message: ToSession) -> None:
        """Queue a message for the session, without waiting."""
        self._link.send(message)

    def note(self, message: ToGuardian | Disconnected) -> None:
        """Feed the watchdogs with what the session has said."""
        match message:
            case Started():
                self.started = True
            case Failed():
                self._start.feed()
            case Signal():
                self._has_signal = message.state != "lost"
            case SessionHeartbeat():
                self._loop.feed()
                self._samples.feed_if_changed(message.time_s)
                self._frames.feed_if_changed(message.frames)
                if not self._has_signal:  # A lost signal has an alarm of its own.
                    self._samples.feed()
                if message.frames is None:
                    self._frames.feed()

    def slow_start(self) -> Failed | None:
        """The failure to ring for, if it has been starting for too long."""
        if self.started or not self._slow_start.expired():
            return None
        return Failed.quoting_nothing("start", f"It has not started within {SLOW_START_S:g} s.")

    def hang(self) -> Failed | None:
        """How it has hung, if it has. Ask at every turn, since the watchdogs count only while asked."""
        if self._process.poll() is not None:
            # On Windows a window that outlives the session can keep the link open, and so hide the death.
            self._family.kill()
        if not self.started:
            if self._start.expired():
                return Failed.quoting_nothing("start", f"It did not start within {START_S:g} s.")
            return None
        if self._loop.expired() or self._samples.expired():
            return Failed.quoting_nothing("hung", f"The session decoded nothing for {HUNG_S:g} s.")
        if self._frames.expired():
            return Failed.quoting_nothing("window", f"The window drew nothing for {NO_FRAME_S:g} s.")
        return None

    def end(self) -> int:
        """Kill it with its window and players, which may be frozen too. Gives its exit status."""
        with suppress(psutil.Error):
            for process in psutil.Process(self._process.pid).children(recursive=True):
                process.kill()
        self._family.kill()  # The children of a session that has died can be found only in this way.
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._link.close(0.1)  # Nobody reads the link any more.
        return self._process.returncode or 0

    def abandon(self) -> None:
        """Close the link and leave it running, so that it rings in this guardian's place."""
        self._link.close()


def _spawn() -> "subprocess.Popen[bytes]":
    """Detached from the terminal, so that Ctrl-C, Ctrl-Z or closing it reaches the guardian alone."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    inherited = {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "COLUMNS": str(shutil.get_terminal_size().columns),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "assist.session", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **inherited},
        start_new_session=True,
        creationflags=flags,
    )
