"""Things that go wrong at a bedside, each done to a live session. The patient is simulated.

Each checks what must follow, and gives the seconds to the ring and to scanning again. Tests run them too.
"""

import contextlib
import json
import os
import shutil
import signal
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from acquisition.lsl.discovery import list_streams
from assist.profile.profile import Profile
from assist.profile.running_session import RunningSession
from assist.sound.bell import BEEPS
from models.model import Model
from testbed import bedside
from testbed.bedside import Broker, Process, is_alive, until

# These words tell the session's process and the window's by their command lines.
SESSION = "assist.session"
WINDOW = "spawn_main"
# As `sitecustomize.py`, this runs code inside the session's process as soon as a file with that code appears.
_INJECTOR = """
import os, sys, threading, time
def plant(path={path!r}):
    while not os.path.exists(path):
        time.sleep(0.1)
    code = open(path).read()
    os.remove(path)
    exec(code, {{}})
if "assist.session" in sys.orig_argv:
    threading.Thread(target=plant, daemon=True).start()
"""


@dataclass(frozen=True)
class FaultOutcome:
    """The seconds from a fault until the phone rang, and until cues were shown again."""

    ring_s: float | None = None  # None if nothing needed to ring
    scanning_s: float | None = None  # None if it was not measured


class Bed:
    """A profile, a phone, a loudspeaker and a patient. `rings` has each (path, body) that the phone got."""

    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        self.folder = folder
        self.profile = folder / "profile"
        self.stack = stack
        self.url, self.rings = stack.enter_context(bedside.webhook())
        self.loudspeaker = bedside.RecordedSpeaker(folder)
        self.port = bedside.free_port()
        self.environment = {**os.environ, **self.loudspeaker.environment}
        self.mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {self.port}\nbed = "one"\n'
        self.profile.mkdir()
        self.settings()
        self.amplifier = stack.enter_context(contextlib.ExitStack())
        self.plug_in()
        self.injected_s = time.monotonic()

    def settings(self, more: str = "", phone: str = "/phone") -> None:
        """Writes the profile's settings: the phone's webhook at this path, and `more` as TOML."""
        (self.profile / "settings.toml").write_text(f'alarm_webhook = "{self.url}{phone}"\n{more}')

    def plug_in(self, *wants: str, source_id: str = "") -> None:
        """Starts the stream of a patient who wants these items. Closing `amplifier` unplugs it."""
        self.patient = self.amplifier.enter_context(bedside.patient(*wants, source_id=source_id))

    def broker(self) -> Broker:
        """Starts a broker where the settings in `mqtt` look for one."""
        return self.stack.enter_context(contextlib.closing(Broker(self.folder, self.port)))

    def start(self, *options: object, window: bool = False, **popen: Any) -> Process:
        """Starts `blinkspeak run` with these options, as `live`, and does not wait for it."""
        arguments = ["run", "--profile", self.profile, "--json", "--publish-markers", *options]
        if window:
            self.environment["DISPLAY"] = self.stack.enter_context(bedside.display("320x240"))
        else:
            arguments.append("--headless")
        self.live = Process(*arguments, env=self.environment, **popen)
        self.stack.callback(self.live.kill)
        return self.live

    def run(self, *options: object, window: bool = False) -> Process:
        """Start, and wait until it scans."""
        self.start(*options, window=window).wait_for("cue")
        return self.live

    def inject(self, fault: Callable[[], object] = lambda: None) -> None:
        """Starts the clock and does the fault. Nothing may have rung before."""
        assert not self.rings, "it rang before anything was wrong"
        self.injected_s = time.monotonic()
        fault()

    def rung_s(self, words: str, count: int = 1) -> float:
        """Waits until the phone has had these words so many times. Gives the seconds since the fault."""
        until(
            lambda: sum(words in body for _, body in self.rings) >= count,
            explain=lambda: f"{self.rings} {self.live.err}",
        )
        return time.monotonic() - self.injected_s

    def scanning_s(self, starts: int = 0) -> float:
        """Waits for a new cue, after so many starts of the session. Gives the seconds since the fault."""
        self.live.wait_for_text("Listening to", starts)
        self.live.wait_for("cue", len(self.live.events("cue")) + 1)
        return time.monotonic() - self.injected_s

    def page(self, route: str, **body: object) -> dict[str, Any]:
        """Asks the carer's page for its state, or posts to another of its routes. Gives the reply."""
        posted = None if route == "state" else json.dumps(body).encode()
        return until(lambda: RunningSession.on(Profile(self.profile))).ask(route, posted)

    def call(self) -> float:
        """The seconds from wanting to call until the phone rings."""
        self.inject(lambda: self.patient.wants.append(":call"))
        return self.rung_s("is calling")


@contextlib.contextmanager
def bed_in(folder: Path) -> Iterator[Bed]:
    """A bed in this folder. Everything that it starts is ended on leaving."""
    with contextlib.ExitStack() as stack:
        yield Bed(folder, stack)


def _restarted(bed: Bed, words: str) -> FaultOutcome:
    """The fault must ring once, with these words, and a new session must start a new recording."""
    outcome = FaultOutcome(bed.rung_s(words), bed.scanning_s(starts=2))
    assert [alarm["reason"] for alarm in bed.live.events("alarm")] == ["fault"]
    until(lambda: len(list((bed.profile / "recordings").iterdir())) == 2)
    return outcome


def session_signalled(number: int, words: str, bed: Bed) -> FaultOutcome:
    """The session's process gets this signal, and is replaced."""
    session = bed.run().child(SESSION)
    bed.inject(lambda: session.send_signal(number))
    outcome = _restarted(bed, words)
    assert not is_alive(session)
    return outcome


def thread_fails(replacement: str, bed: Bed) -> FaultOutcome:
    """The session's pull from LSL is replaced by this expression, which raises or hangs."""
    (bed.folder / "sitecustomize.py").write_text(_INJECTOR.format(path=str(bed.folder / "plant")))
    bed.environment["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(bed.folder), os.environ.get("PYTHONPATH")])
    )
    bed.run()
    # The code is written under another name and then renamed, so that the session never reads half of it.
    (bed.folder / "draft").write_text(
        f"import pylsl, time; pylsl.StreamInlet.pull_chunk = lambda *_, **__: {replacement}"
    )
    bed.inject(lambda: (bed.folder / "draft").rename(bed.folder / "plant"))
    return _restarted(bed, "is being restarted")


def window_freezes_at_rest(bed: Bed) -> FaultOutcome:
    """A frozen window is reopened even while it has no cues to show."""
    live = bed.run("--rest-after", 2, window=True)
    live.wait_for("state", state="resting")
    bed.inject(live.child(WINDOW).suspend)
    live.wait_for_text("is being reopened")
    bed.patient.wants.append(":wake")
    return FaultOutcome(scanning_s=bed.scanning_s())


def window_keeps_dying(bed: Bed) -> FaultOutcome:
    """The window is reopened twice. Its third death rings, and restarts the session."""
    live = bed.run(window=True)
    bed.inject()
    for count in (1, 2, 3):
        window = live.child(WINDOW)
        window.kill()
        until(lambda window=window: not is_alive(window))
        live.wait_for_text("is being reopened", min(count, 2))
    return _restarted(bed, "screen does not work")


def output_fails(closed: bool, bed: Bed) -> FaultOutcome:
    """A call still rings when the command's output is a closed pipe, or a full one."""
    reader, writer = os.pipe()
    bed.stack.callback(os.close, writer)
    if closed:
        os.close(reader)
    else:
        bed.stack.callback(os.close, reader)
        os.set_blocking(writer, False)
        with contextlib.suppress(BlockingIOError):
            while True:
                os.write(writer, b"\n")
        os.set_blocking(writer, True)
    bed.patient.wants.append("door")
    live = bed.start(stdout=writer, stderr=writer)
    until(lambda: not bed.patient.wants)
    ring_s = bed.call()
    live.popen.send_signal(signal.SIGINT)
    live.finish()
    return FaultOutcome(ring_s)


def cannot_start(name: str, content: bytes, words: str, bed: Bed) -> FaultOutcome:
    """A file of a profile that has run before is spoilt, and later mended."""
    bed.settings('board = "own.toml"')
    (bed.profile / "own.toml").write_text('items = ["Tea", "Coffee"]')
    (bed.profile / "model").write_bytes(Model().to_bytes())
    Profile(bed.profile).keep_good_settings()
    whole = (bed.profile / name).read_bytes()
    (bed.profile / name).write_bytes(content)
    message = bed.start().finish(2).err.rpartition("Error: ")[2].strip()
    bed.inject(lambda: bed.start("--unattended"))
    ring_s = bed.rung_s(words)
    assert until(lambda: bed.page("state")["ringing"])["detail"] == message
    (bed.profile / name).write_bytes(whole)
    outcome = FaultOutcome(ring_s, bed.scanning_s(starts=1))
    assert len(bed.live.events("alarm")) == 1
    return outcome


def no_amplifier(bed: Bed) -> FaultOutcome:
    """An unattended start with no stream rings, and scans once the stream comes."""
    bed.amplifier.close()
    bed.inject(lambda: bed.start("--unattended"))
    ring_s = bed.rung_s("amplifier was not found")
    bed.plug_in()
    return FaultOutcome(ring_s, bed.scanning_s(starts=1))


def guardian_killed(bed: Bed) -> FaultOutcome:
    """The orphaned session rings by every route, selects nothing more, and then ends."""
    bed.settings(bed.mqtt)
    broker = bed.broker()
    session = bed.run("--out", bed.folder / "out", window=True).child(SESSION)
    family = bed.live.children()
    bed.inject(bed.live.popen.kill)
    ring_s = bed.rung_s("It has stopped")
    bed.patient.wants.append("door")
    until(lambda: bed.loudspeaker.count(BEEPS) > 1 and broker.latest("alarm") == "alarm")
    until(lambda: not any(map(is_alive, [session, *family])), 60)
    kinds = [
        json.loads(line)["event"] for line in (bed.folder / "out/journal.jsonl").read_text().splitlines()
    ]
    assert not {"selection", "cue"} & set(kinds[kinds.index("alarm") + 2 :]) and bed.patient.wants
    assert broker.latest("status") == "offline" and Profile(bed.profile).unanswered_alarm() == "fault"
    return FaultOutcome(ring_s)


def guardian_killed_and_restarted(bed: Bed) -> FaultOutcome:
    """A new guardian takes up the unanswered alarm, and the orphaned session ends."""
    session = bed.run().child(SESSION)
    bed.inject(bed.live.popen.kill)
    ring_s = bed.rung_s("It has stopped")
    bed.start("--unattended").wait_for("alarm", reason="fault")
    outcome = FaultOutcome(ring_s, bed.scanning_s())
    until(lambda: not is_alive(session), 20)
    return outcome


def guardian_frozen(bed: Bed) -> FaultOutcome:
    """The session rings for a frozen guardian, and goes on without a restart when that thaws."""
    live = bed.run()
    bed.inject(lambda: live.popen.send_signal(signal.SIGSTOP))
    ring_s = bed.rung_s("It has stopped")
    live.popen.send_signal(signal.SIGCONT)
    live.wait_for("alarm", reason="fault")
    outcome = FaultOutcome(ring_s, bed.scanning_s())
    assert live.err.count("Listening to") == 1
    return outcome


def keeps_crashing(bed: Bed) -> FaultOutcome:
    """Three crashes in a row give three restarts, and only one alarm."""
    live = bed.run()
    bed.inject(live.child(SESSION).kill)
    ring_s = bed.rung_s("is being restarted")
    for starts in (2, 3):
        bed.scanning_s(starts)
        live.child(SESSION).kill()
    outcome = FaultOutcome(ring_s, bed.scanning_s(starts=4))
    assert len(live.events("alarm")) == 1
    return outcome


def namesake_appears(bed: Bed) -> FaultOutcome:
    """The amplifier goes, and another bed's stream of the same name is never taken for it."""
    live = bed.run()
    bed.inject(bed.amplifier.close)
    bed.plug_in("help", source_id="another bed")
    live.wait_for_text("another bed")
    ring_s = bed.rung_s("amplifier sends nothing")
    # A fresh session must not take the other bed's stream either.
    live.child(SESSION).kill()
    live.wait_for_text("Found no stream named bed with the id bed")
    bed.plug_in("door")
    outcome = FaultOutcome(ring_s, bed.scanning_s(starts=2))
    assert live.wait_for("selection")["item"] == "door"
    return outcome


def signal_stays_lost(bed: Bed) -> FaultOutcome:
    """The alarm for a lost signal comes back after an answer, and again after a pause."""
    bed.settings("signal_alarm_s = 2")
    live = bed.run()
    bed.inject(bed.amplifier.close)
    ring_s = bed.rung_s("signal is lost")
    bed.page("answer")
    bed.rung_s("signal is lost", 2)
    bed.page("pause", duration_s=12)
    bed.rung_s("signal is lost", 3)
    live.wait_for("alarm", 3)  # the phone may hear of it before the output is read
    kinds = [event["event"] for event in live.events("alarm", "answered", "paused")]
    assert kinds == ["alarm", "answered", "alarm", "answered", "paused", "paused", "alarm"], kinds
    bed.plug_in()
    return FaultOutcome(ring_s, bed.scanning_s())


def second_session(bed: Bed) -> FaultOutcome:
    """A second command on the same profile is refused, and the first still takes a call."""
    bed.run()
    for command in ("run", "calibrate"):
        assert "already running" in Process(command, "--profile", bed.profile, "--headless").finish(2).err
    return FaultOutcome(bed.call())


def temporary_folder_cleaned(bed: Bed) -> FaultOutcome:
    """Speech and the bell still sound after the system has emptied the temporary folder."""
    scratch = bed.folder / "tmp"
    scratch.mkdir()
    bed.environment["TMPDIR"] = str(scratch)
    live = bed.run(window=True)
    shutil.rmtree(scratch, ignore_errors=True)  # the session may be writing there
    scratch.mkdir(exist_ok=True)
    bed.patient.wants.append("door")
    live.wait_for("message")
    ring_s = bed.call()
    until(lambda: bed.loudspeaker.count(BEEPS))
    assert "no sound" not in live.err
    return FaultOutcome(ring_s)


def empty_token(bed: Bed) -> FaultOutcome:
    """An empty token file gets a new token, and never opens the page to everybody."""
    (bed.profile / "token").touch()
    live = bed.run()
    root, token = live.address.split("token=")
    assert (bed.profile / "token").read_text() == token
    live.wait_for_text("Pair each phone again")
    with contextlib.suppress(urllib.error.HTTPError), urllib.request.urlopen(root + "token="):
        raise AssertionError("the page opened with no token")
    return FaultOutcome()


def broker_freezes(bed: Bed) -> FaultOutcome:
    """A frozen broker holds up no call. It hears of the call later, but not of a stale action."""
    bed.settings(bed.mqtt + '[actions.door]\ntopic = "door/open"')
    broker = bed.broker()
    live = bed.run()
    until(lambda: broker.latest("signal") == "ok")
    broker.server.send_signal(signal.SIGSTOP)
    bed.patient.wants.append("door")
    live.wait_for_text("The action door failed")
    ring_s = bed.call()
    bed.page("answer")
    live.wait_for("answered")
    broker.server.send_signal(signal.SIGCONT)
    until(
        lambda: (
            any('"call"' in payload for _, payload in broker.heard) and broker.latest("alarm") == "answered"
        )
    )
    live.popen.send_signal(signal.SIGINT)
    live.finish()
    until(lambda: broker.latest("status") == "offline")
    assert "door/open" not in dict(broker.heard) and broker.latest("alarm") == "answered"
    return FaultOutcome(ring_s)


def broker_restarts_and_a_ringing_session_is_ended(bed: Bed) -> FaultOutcome:
    """A new broker is told the bed's state again, and Ctrl-C counts as answering the call."""
    bed.settings(bed.mqtt)
    first = bed.broker()
    live = bed.run()
    ring_s = bed.call()
    until(lambda: first.latest("alarm") == "alarm")
    first.close()
    second = bed.broker()
    topics = ("status", "alarm", "state", "signal")
    until(lambda: [*map(second.latest, topics)] == ["online", "alarm", "scanning", "ok"])
    live.popen.send_signal(signal.SIGINT)
    live.finish()
    until(lambda: [*map(second.latest, topics)] == ["offline", "answered", "resting", "lost"])
    assert not Profile(bed.profile).unanswered_alarm()
    return FaultOutcome(ring_s)


def webhook_redirects(bed: Bed) -> FaultOutcome:
    """A redirect, as to a login page, is not taken for a delivery: it is reported and tried again."""
    bed.settings(bed.mqtt, phone="/moved")
    broker = bed.broker()
    live = bed.run()
    ring_s = bed.call()
    live.wait_for_text("its webhook redirects")
    bed.rung_s("is calling", 2)
    until(lambda: broker.latest("alarm") == "alarm")
    return FaultOutcome(ring_s)


def normal_stop(number: int, bed: Bed) -> FaultOutcome:
    """A stop by this signal rings nothing, and leaves no process and no stream behind."""
    live = bed.run()
    family = live.children()
    live.popen.send_signal(number)
    live.finish()
    assert [info.name() for info in list_streams()] == ["bed"] and not any(map(is_alive, family))
    assert not bed.rings and not live.events("alarm") and not Profile(bed.profile).unanswered_alarm()
    return FaultOutcome()


# Each fault, by the name that `faults.py --only` takes.
FAULTS: dict[str, Callable[[Bed], FaultOutcome]] = {
    "session killed": partial(session_signalled, signal.SIGKILL, "It stopped by itself"),
    "session frozen": partial(session_signalled, signal.SIGSTOP, "It froze"),
    "a thread dies": partial(thread_fails, "1 / 0"),
    "a thread hangs": partial(thread_fails, "time.sleep(1000)"),
    "session keeps crashing": keeps_crashing,
    "window freezes at rest": window_freezes_at_rest,
    "window keeps dying": window_keeps_dying,
    "guardian killed": guardian_killed,
    "guardian killed and restarted": guardian_killed_and_restarted,
    "guardian frozen": guardian_frozen,
    "output closed, then a call": partial(output_fails, True),
    "output not read, then a call": partial(output_fails, False),
    "cut-off model": partial(cannot_start, "model", Model().to_bytes()[:200], "calibration cannot be read"),
    "typo in the settings": partial(cannot_start, "settings.toml", b"bord = 1", "settings cannot be read"),
    "empty settings": partial(cannot_start, "settings.toml", b"", "settings cannot be read"),
    "NUL-filled settings": partial(cannot_start, "settings.toml", bytes(300), "settings cannot be read"),
    "missing photo": partial(
        cannot_start,
        "own.toml",
        b'items = ["Tea", { label = "Dog", photo = "dog.jpg" }]',
        "one of its photos",
    ),
    "no amplifier": no_amplifier,
    "signal stays lost": signal_stays_lost,
    "another bed's amplifier": namesake_appears,
    "second session, then a call": second_session,
    "temporary folder cleaned, then a call": temporary_folder_cleaned,
    "empty token": empty_token,
    "broker freezes, then a call": broker_freezes,
    "broker restarts after a call": broker_restarts_and_a_ringing_session_is_ended,
    "webhook redirects a call": webhook_redirects,
    "Ctrl-C": partial(normal_stop, signal.SIGINT),
    "service stopped": partial(normal_stop, signal.SIGTERM),
}
