"""Kills a process together with all that it has started, even if it has died before them."""

import os
import signal
import sys
from contextlib import suppress

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _PROCESS_TERMINATE = 0x0001
    _PROCESS_SET_QUOTA = 0x0100

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = wintypes.HANDLE
    _kernel.OpenProcess.restype = wintypes.HANDLE

    class ProcessFamily:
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

    class ProcessFamily:
        """The process group of a process that was started with `start_new_session`."""

        def __init__(self, pid: int) -> None:
            self._group = pid

        def kill(self) -> None:
            """Kill the remaining processes, without waiting."""
            with suppress(OSError):
                os.killpg(self._group, signal.SIGKILL)
