"""The real parts around a bed, all on loopback: commands, a display, a loudspeaker, a broker and a phone."""

import contextlib
import http.server
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

import psutil
from paho.mqtt import client as mqtt

from acquisition.lsl.config import config_text, configure
from assist.simulation.streaming_patient import StreamingPatient

COMMAND = str(Path(sys.executable).with_name("blinkspeak"))
# Waiting ends in a failure after this long. It is generous, since a busy computer must not fail a test.
PATIENCE_S = 90.0
# A condition that is waited for is tried this often.
POLL_S = 0.05
# By default liblsl searches on this port, and gives its streams so many ports after it.
LSL_PORT = 16571
LSL_PORTS = 32
# A WAV file's samples begin after this many bytes.
WAV_HEADER_BYTES = 44
# The ward's listener tries again this soon, so that it is there before the beds are.
RECONNECT_S = 0.1
# The slow webhook answers after this long, by when the product has given up on it.
SLOW_WEBHOOK_S = 7

Found = TypeVar("Found")


def keep_lsl_here(folder: Path, lane: int = 0) -> None:
    """This process and its children keep LSL on loopback, and apart from every other.

    Streams and searches share 32 ports, and a stream that gets none is not found. Each lane has its own.
    """
    os.environ.pop("LSLAPICFG", None)
    text = config_text(lan=False).replace("[lab]\n", f"[lab]\nSessionID = {uuid.uuid4().hex}\n")
    port = LSL_PORT + lane * (1 + LSL_PORTS)
    text = text.replace("[ports]\n", f"[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\n")
    (folder / "lsl_api.cfg").write_text(text, "utf-8")
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    configure()


def until(
    condition: Callable[[], Found], patience_s: float = PATIENCE_S, explain: Callable[[], str] = str
) -> Found:
    """Waits for the condition's first true value, and gives it. A timeout fails with `explain`'s text."""
    deadline_s = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(POLL_S)
    return found


def is_alive(process: psutil.Process) -> bool:
    """Whether it still runs. One that has ended but has not been waited for does not."""
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@dataclass
class CommandResult:
    """A command's exit status, and what it wrote to standard output and standard error."""

    status: int | None = None
    out: str = ""
    err: str = ""

    def events(self, *kinds: str) -> list[dict[str, Any]]:
        """The events that `--json` printed, of these kinds or of all."""
        events = [json.loads(line) for line in self.out.splitlines()]
        return [event for event in events if not kinds or event["event"] in kinds]

    @property
    def items(self) -> list[str]:
        """The items that were selected, in order."""
        return [event["item"] for event in self.events("selection")]


class Process(CommandResult):
    """A command in a process of its own, whose output can be read while it runs."""

    def __init__(self, *args: object, **popen: Any) -> None:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.popen = subprocess.Popen([COMMAND, *map(str, args)], text=True, **pipes | popen)
        self._family = {psutil.Process(self.popen.pid)}
        self._readers = [
            threading.Thread(target=self._read, args=(name, pipe), daemon=True)
            for name, pipe in (("out", self.popen.stdout), ("err", self.popen.stderr))
            if pipe
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, name: str, pipe: IO[str]) -> None:
        with pipe:
            for line in pipe:
                setattr(self, name, getattr(self, name) + line)

    def wait_for(
        self, kind: str, count: int = 1, patience_s: float = PATIENCE_S, **fields: object
    ) -> dict[str, Any]:
        """Waits for the `count`th event of this kind with these fields, and gives it."""

        def matching() -> list[dict[str, Any]]:
            # This is asked first, so that an event in the last line of output is not missed.
            reading = self._readers[0].is_alive()
            found = [event for event in self.events(kind) if fields.items() <= event.items()]
            assert found[count - 1 :] or reading, self.err
            return found[count - 1 :]

        return until(matching, patience_s, lambda: self.err + self.out[-3000:])[0]

    def wait_for_text(self, text: str, count: int = 1) -> None:
        """Waits until standard error has had this text so many times."""
        until(lambda: self.err.count(text) >= count, explain=lambda: self.err)

    @property
    def address(self) -> str:
        """The address, with its token, of the page that the command serves."""
        self.wait_for_text("?token=")
        return [word for word in self.err.split() if "?token=" in word][-1]

    def children(self) -> list[psutil.Process]:
        """Its living descendants. Those that were seen before are included even if they are now orphans."""
        with contextlib.suppress(psutil.Error):
            self._family.update(psutil.Process(self.popen.pid).children(recursive=True))
        return [each for each in self._family if each.pid != self.popen.pid and is_alive(each)]

    def child(self, word: str) -> psutil.Process:
        """Waits for a descendant whose command line has this word, and gives it."""

        def find() -> psutil.Process | None:
            with contextlib.suppress(psutil.Error):
                return next((each for each in self.children() if word in " ".join(each.cmdline())), None)
            return None

        return until(find)

    def kill(self) -> None:
        """Ends it and all its children at once, as a power cut would."""
        family = self.children()
        # They are frozen first, or a survivor would notice the others' deaths and ring.
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.suspend()
        self.popen.kill()
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.popen.wait()

    def finish(self, status: int = 0, patience_s: float = 150) -> "Process":
        """Waits for its end, which must come with this status and with no traceback."""
        self.status = self.popen.wait(patience_s)
        for reader in self._readers:
            reader.join(5)
        assert self.status == status and "Traceback" not in self.err, self.err
        return self


@contextlib.contextmanager
def patient(
    *wants: str, seed: int = 0, rate_hz: float = 250, source_id: str = ""
) -> Iterator[StreamingPatient]:
    """A simulated patient on the LSL stream "bed", who watches the cues and chooses `wants` in turn.

    They see the cues, and make gestures, only in a session with `--publish-markers`.
    """
    person = StreamingPatient("bed", "name='blinkspeak-markers'", wants, seed, rate_hz, source_id)
    person.start()
    try:
        yield person
    finally:
        person.stop()


@contextlib.contextmanager
def display(size: str = "800x600") -> Iterator[str]:
    """A virtual display with this many pixels. Gives its name, for `DISPLAY`."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield ":" + server.stdout.readline().strip()
        finally:
            server.terminate()


class RecordedSpeaker:
    """Under `environment`, ALSA's default device writes each sound to a file of its own."""

    def __init__(self, folder: Path) -> None:
        self._played = folder / "played"
        self._played.mkdir()
        device = f'type file slave.pcm {{ type null }} file "|cat > {self._played}/$$.raw" format raw'
        (folder / "asound.conf").write_text(f"pcm.!default {{ {device} }}")
        # A desktop's own sound servers are put out of reach, so that nothing is really played.
        absent = dict.fromkeys(("PULSE_SERVER", "PIPEWIRE_REMOTE"), str(folder / "absent"))
        self.environment = {"ALSA_CONFIG_PATH": str(folder / "asound.conf"), **absent}

    def sounds(self) -> set[Path]:
        """A file of bare samples for each sound that has begun."""
        return set(self._played.iterdir())

    def count(self, wav: Path) -> int:
        """How often this file has been played to its end."""
        samples = wav.read_bytes()[WAV_HEADER_BYTES:]
        return sum(samples in path.read_bytes() for path in self.sounds())


class SoundServer:
    """A real PulseAudio, reached under `environment` alone. Its one loudspeaker, "bed", plays to nowhere."""

    def __init__(self) -> None:
        # A socket's path has to be short, which that of a test's own folder is not.
        self._folder = tempfile.TemporaryDirectory(prefix="pulse-")
        folder = self._folder.name
        self.environment = {"PULSE_SERVER": f"unix:{folder}/socket", "PULSE_COOKIE": f"{folder}/cookie"}
        places = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"), folder)
        no_bus = dict.fromkeys(
            ("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"), f"unix:path={folder}/no"
        )
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no"]
        command += ["-L", f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1"]
        command += ["-L", "module-always-sink"]
        self._server = subprocess.Popen(command, env=os.environ | places | no_bus, stderr=subprocess.DEVNULL)
        until(Path(folder, "socket").exists)
        self.plug_in()

    def control(self, *words: str) -> str:
        """Runs `pactl` with these words, and gives what it prints."""
        return subprocess.check_output(["pactl", *words], env=os.environ | self.environment, text=True)

    def plug_in(self) -> None:
        """Connects the loudspeaker. Without rewinds it takes up a new sound at once."""
        self._module = self.control("load-module", "module-null-sink", "sink_name=bed", "norewinds=1").strip()

    def unplug(self) -> None:
        """Takes the loudspeaker away, so that the server puts its dummy in that place."""
        self.control("unload-module", self._module)

    def close(self) -> None:
        """Ends the server."""
        self._server.kill()
        self._server.wait()
        self._folder.cleanup()


def free_port() -> int:
    """A port on loopback that was free a moment ago."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Broker:
    """A real Mosquitto on loopback. `heard` has each (topic, payload) that a ward would hear from it."""

    def __init__(self, folder: Path, port: int) -> None:
        (folder / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.server = subprocess.Popen([program, "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL)
        self.heard: list[tuple[str, str]] = []
        self._ward = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        ready = threading.Event()
        self._ward.on_connect = lambda client, *_: client.subscribe("#", 1)
        self._ward.on_subscribe = lambda *_: ready.set()
        self._ward.on_message = lambda _, __, message: self.heard.append(
            (message.topic, message.payload.decode())
        )
        self._ward.reconnect_delay_set(RECONNECT_S, RECONNECT_S)
        self._ward.connect_async("127.0.0.1", port)
        self._ward.loop_start()
        until(ready.is_set)

    def latest(self, topic: str) -> str:
        """The last message of the bed "one" on this topic: an event's state or kind, or the plain payload."""
        payload = dict(self.heard).get(f"blinkspeak/one/{topic}", "")
        event = json.loads(payload) if payload.startswith("{") else {"event": payload}
        return event.get("state", event["event"])

    def close(self) -> None:
        """Kills the broker, without disconnecting its clients."""
        self.server.kill()
        self.server.wait()
        self._ward.disconnect()
        self._ward.loop_stop()


@contextlib.contextmanager
def webhook() -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Its address, and the (path, body) of each post. /slow hangs, /broken fails and /moved redirects."""
    got = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.end_headers()

        def do_POST(self) -> None:
            got.append((self.path, self.rfile.read(int(self.headers["Content-Length"])).decode()))
            if self.path == "/slow":
                time.sleep(SLOW_WEBHOOK_S)
                return
            self.send_response({"/broken": 500, "/moved": 302}.get(self.path, 200))
            self.send_header("Location", "/login")
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", got
        finally:
            server.shutdown()
