"""Runs resvg in a process of its own, which can be stopped.

A few lines of SVG can take hours to draw, and resvg ends its whole process when memory runs out.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import psutil

from stimulus.errors import BoardError

MAX_CPU_S = 5.0  # This is the processor's time, so that a busy computer refuses no more than an idle one.
MAX_BYTES = 2**30  # of memory
UNREADABLE = 3  # the process's exit status for an SVG that resvg cannot read
PROGRAM = f"""
import json, sys, resvg_py
try:
    sys.stdout.buffer.write(resvg_py.svg_to_bytes(**json.load(sys.stdin)))
except ValueError:
    sys.exit({UNREADABLE})
"""
TOO_HEAVY = f"is a drawing that needs more than {MAX_CPU_S:g} seconds or {MAX_BYTES // 2**30} GB of memory"


def render_apart(options: dict[str, Any]) -> bytes:
    """The PNG for these options of resvg's. It raises `BoardError` past a limit, or `ValueError`."""
    request = json.dumps(options).encode()
    command = [sys.executable, "-P", "-c", PROGRAM]  # With -P nothing is imported from the working folder.
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        png = _communicate_within_limits(process, request)
    if process.returncode == UNREADABLE:
        raise ValueError("resvg cannot read this SVG.")
    if process.returncode:
        raise BoardError(TOO_HEAVY)
    return png


def _process_tree(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    """On Windows a virtual environment's Python is a launcher, whose child does the work."""
    parent = psutil.Process(process.pid)
    return [*parent.children(recursive=True), parent]


def _communicate_within_limits(process: subprocess.Popen[bytes], request: bytes) -> bytes:
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(process.communicate, request)
        try:
            while not wait([answer], 0.05).done:
                if _is_past_limit(process):
                    raise BoardError(TOO_HEAVY)
        finally:
            _stop(process)
        return answer.result()[0]


def _is_past_limit(process: subprocess.Popen[bytes]) -> bool:
    with suppress(psutil.Error):  # It may have ended just now.
        return any(
            each.cpu_times().user + each.cpu_times().system > MAX_CPU_S or each.memory_info().rss > MAX_BYTES
            for each in _process_tree(process)
        )
    return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        with suppress(psutil.Error):
            for each in _process_tree(process):
                each.kill()
