"""Runs `blinkspeak` as its users do."""

import contextlib
import io
import json
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from assist.cli import main
from assist.simulation.streaming import StreamingPatient

COMMAND = str(Path(sys.executable).with_name("blinkspeak"))


@dataclass
class Result:
    status: int | None = None
    out: str = ""
    err: str = ""

    def events(self, *kinds):
        events = [json.loads(line) for line in self.out.splitlines()]
        return [event for event in events if not kinds or event["event"] in kinds]

    @property
    def items(self):
        return [event["item"] for event in self.events("selection")]


def blinkspeak(*args, status=0):
    """A command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        result = Result(main([str(arg) for arg in args]), out.getvalue(), err.getvalue())
    assert result.status == status, result.err
    return result


def refusal(*args):
    return blinkspeak(*args, status=2).err


def until(condition, patience_s=90, explain=lambda: ""):
    deadline_s = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.05)
    return found


class Process(Result):
    """A command in a process of its own, whose output can be read while it runs."""

    def __init__(self, *args):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.popen = subprocess.Popen([COMMAND, *map(str, args)], text=True, **pipes)
        self._readers = [
            threading.Thread(target=self._read, args=pair, daemon=True)
            for pair in (("out", self.popen.stdout), ("err", self.popen.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, name, pipe):
        with pipe:
            for line in pipe:
                setattr(self, name, getattr(self, name) + line)

    def wait_for(self, kind, count=1, patience_s=90, **fields):
        def matching():
            found = [event for event in self.events(kind) if fields.items() <= event.items()]
            assert found[count - 1 :] or self._readers[0].is_alive(), self.err
            return found[count - 1 :]

        return until(matching, patience_s, lambda: self.err + self.out[-3000:])[0]

    def finish(self, status=0, patience_s=150):
        self.status = self.popen.wait(patience_s)
        for reader in self._readers:
            reader.join(5)
        assert self.status == status and "Traceback" not in self.err, self.err
        return self


@contextlib.contextmanager
def patient(*wants, seed=0, rate_hz=250, source_id=""):
    person = StreamingPatient("bed", "name='blinkspeak-markers'", wants, seed, rate_hz, source_id)
    person.start()
    try:
        yield person
    finally:
        person.stop()
