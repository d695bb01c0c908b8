"""The real parts around a bed: a loudspeaker, a browser, a broker and a web server."""

import contextlib
import http.server
import shutil
import socket
import subprocess
import threading
import time

import numpy as np
from paho.mqtt import client as mqtt
from playwright.sync_api import sync_playwright

from tests.running import until

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def loudspeaker(folder, monkeypatch):
    """ALSA's default device becomes a pipe to a file. Gives a function that reads all that was played."""
    played = folder / "played.raw"
    played.touch()
    device = f'pcm.!default {{ type file slave.pcm {{ type null }} file "|cat >> {played}" format raw }}'
    (folder / "asound.conf").write_text(device)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "asound.conf"))
    for name in ("PULSE_SERVER", "PIPEWIRE_REMOTE"):  # keep a desktop's own speakers out of it
        monkeypatch.setenv(name, str(folder / "absent"))
    return lambda: np.frombuffer(played.read_bytes()[: played.stat().st_size // 2 * 2], "<i2")


@contextlib.contextmanager
def browser(width=390, height=844):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS.split())
        page, errors = chromium.new_page(viewport={"width": width, "height": height}), []
        page.on("pageerror", errors.append)
        page.set_default_timeout(60_000)
        yield page
        chromium.close()
        assert not errors


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def broker(folder, port):
    """Gives the list of (topic, payload) that a ward hears."""
    (folder / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    heard, ready, ward = [], threading.Event(), mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    ward.on_connect = lambda client, *_: client.subscribe("#", 1)
    ward.on_subscribe = lambda *_: ready.set()
    ward.on_message = lambda _, __, message: heard.append((message.topic, message.payload.decode()))
    with subprocess.Popen([program, "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL) as server:
        try:
            ward.connect_async("127.0.0.1", port)
            ward.loop_start()
            until(ready.is_set)
            yield heard
        finally:
            ward.disconnect()
            ward.loop_stop()
            server.terminate()


@contextlib.contextmanager
def webhook():
    """Gives its address, and the list of (path, body) that it gets. /slow hangs, and /broken fails."""
    got = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            got.append((self.path, self.rfile.read(int(self.headers["Content-Length"])).decode()))
            if self.path == "/slow":
                return time.sleep(7)
            self.send_response(500 if self.path == "/broken" else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", got
        server.shutdown()


def address_of(process):
    return until(
        lambda: next((word for word in process.err.split() if "?token=" in word), ""),
        explain=lambda: process.err,
    )
