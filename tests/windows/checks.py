"""What may go otherwise on Windows, tried with the installed command. `make test-windows` runs it under Wine.

Every profile and recording here lies in a folder with spaces and accents.
"""

import json
import logging
import shutil
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import ImageChops
from testbed import bedside
from testbed.bedside import is_alive, patient, until

from assist.console import Console
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.profile.profile import Profile
from assist.profile.records import log, recordings
from assist.profile.running_session import FILE, RunningSession
from assist.profile.settings_file import change_settings
from assist.sound.bell import BEEPS
from assist.sound.mixer import SpeakerStatus, speaker_status
from assist.sound.player import play
from stimulus.language import Language
from stimulus.scene import Scene, Tile
from stimulus.screens.stills import still

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "data/sample"
RESULTS = Path.cwd()  # wine.py starts the checks in the folder where its loudspeaker records.
# The code page of a Western Windows has the é and the ü, but neither the ř nor the Ж.
AWKWARD_NAME = "Renée & Jiří Müller (Ж) 100%"
SESSION = "assist.session"
WINDOW = "multiprocessing"
LSL_LANE = 20  # The ordinary suite's workers use the first few lanes, and may be running too.


@pytest.fixture(scope="session", autouse=True)
def windows_with_lsl_on_loopback(tmp_path_factory):
    assert sys.platform == "win32", "These checks need Wine: run `make test-windows`."
    bedside.keep_lsl_here(tmp_path_factory.mktemp("lsl"), LSL_LANE)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / AWKWARD_NAME).mkdir()
    return tmp_path / AWKWARD_NAME


@pytest.fixture
def profile(folder):
    made = Profile(folder / "profile")
    change_settings(made, {"page_port": bedside.free_port()})
    return made


@pytest.fixture
def start():
    """Starts `blinkspeak` commands, and ends those that a check leaves running."""
    processes = []

    def start_command(*args, **popen):
        processes.append(bedside.Process(*args, encoding="utf-8", errors="replace", **popen))
        return processes[-1]

    yield start_command
    for process in processes:
        process.kill()


@pytest.fixture
def phone(profile):
    """The (path, body) of each post to the profile's alarm webhook."""
    with bedside.webhook() as (address, posts):
        change_settings(profile, {"alarm_webhook": f"{address}/alarm"})
        yield posts


@pytest.fixture
def hold_open():
    """Has another process open a file, as a virus scanner or a viewer does. Gives what makes it let go."""
    holders = []

    def hold(path):
        program = "import sys; file = open(sys.argv[1], 'rb'); print(flush=True); sys.stdin.read()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holders.append(holder := subprocess.Popen([sys.executable, "-c", program, path], **pipes))
        assert holder.stdout.readline()
        return holder.communicate

    yield hold
    for holder in holders:
        if holder.poll() is None:
            holder.communicate()


@pytest.fixture
def has_rung():
    """Gives whether the alarm's beeps have reached Wine's loudspeaker, whole, since the check began."""
    recorded = RESULTS / "sound.raw"
    recorded.touch()
    earlier_bytes = recorded.stat().st_size
    beeps = BEEPS.read_bytes()[bedside.WAV_HEADER_BYTES :]
    return lambda: beeps in recorded.read_bytes()[earlier_bytes:]


def ask(address, path, body=None):
    """The text with which a route of the page at `address` answers. With a `body` it is a POST."""
    data = None if body is None else json.dumps(body).encode()
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with without_proxy.open(address.replace("/?", f"/{path}?"), data, bedside.PATIENCE_S) as reply:
            return reply.read().decode()
    except urllib.error.HTTPError as error:
        pytest.fail(f"/{path} was refused: {error.read().decode()}")


def real_python(live, word):
    """The descendant with this word in its command line, and not the launcher that stands before it."""
    found = live.child(word)
    return next((child for child in found.children() if word in " ".join(child.cmdline())), found)


def guardian_of(profile):
    return psutil.Process(json.loads((profile.folder / FILE).read_bytes())["pid"])


def test_a_session_recorded_on_linux_decodes_to_the_same_selections(folder, start):
    copy = shutil.copytree(ROOT / "tests/golden/bedside", folder / "recording")
    stored = [event.item for event in recordings.read_journal(copy) if event.kind == "selection"]
    assert stored
    assert start("replay", copy, "--afresh", "--json").finish().items == stored


def test_a_trained_model_decodes_the_sample_and_a_report_is_written(folder, start):
    sample = shutil.copytree(SAMPLE, folder / "sample")
    model = folder / "lda.model"
    report = folder / "report.html"
    start("train", sample / "runs.csv", "--classifier", "lda", "--out", model).finish()
    replay = start("replay", sample / "session.vhdr", "--model", model, "--report", report, "--json")
    assert replay.finish().items == ["toilet"]
    assert "toilet" in report.read_text("utf-8")


def test_a_refusal_keeps_its_accents_in_a_pipe(folder, start):
    """The family's pages read a command's messages in this way."""
    assert AWKWARD_NAME in start("replay", folder / "absent.vhdr").finish(status=2).err


def test_a_headless_session_over_lsl_is_recorded_and_replays_alike(profile, start):
    with patient("radio", "toilet"):
        live = start(
            "run", "--publish-markers", "--headless", "--json", "--selections", 2, "--profile", profile.folder
        ).finish()
    assert live.items == ["radio", "toilet"]
    (recording,) = profile.recordings.iterdir()
    replay = start("replay", recording, "--afresh", "--json").finish()
    assert replay.events("selection") == live.events("selection")


def test_a_killed_session_rings_and_is_replaced_and_a_killed_guardian_rings(profile, phone, start):
    with patient() as person:
        live = start("run", "--publish-markers", "--headless", "--json", "--profile", profile.folder)
        live.wait_for("cue")
        second = start("run", "--headless", "--profile", profile.folder).finish(status=2)
        assert "already running" in second.err
        assert not phone

        real_python(live, SESSION).kill()
        live.wait_for("alarm", reason="fault")
        until(lambda: phone)
        live.wait_for_text("Listening to", 2)
        person.wants.append("tv")
        live.wait_for("selection", item="tv")

        live.children()  # They are noted while they can be found, so that the check's end kills them.
        guardian_of(profile).kill()
        advice = Language("en").table("advice")["guardian"]
        until(lambda: any(advice in body for _, body in phone), explain=lambda: str(phone))


def test_the_set_up_pages_lead_to_a_running_session(profile, start):
    change_settings(profile, {"publish_markers": True})
    with patient() as person:
        pages = start("setup", "--headless", "--no-browser", "--profile", profile.folder)

        def post(path, **body):
            return json.loads(ask(pages.address, path, body))

        assert "<script" in ask(pages.address, "")
        post("patient", name="Jiří", language="cs", voice=False, predict=False)
        assert post("state")["settings"]["name"] == "Jiří"
        assert post("boards") and post("settings")
        until(lambda: "bed" in json.dumps(post("headsets")))
        post("headset", stream="bed")
        until(lambda: post("signal")["state"] == "ok")
        post("start")
        carers_page = until(lambda: post("state")["running"])
        pages.children()
        assert "<script" in ask(carers_page, "")
        until(lambda: list(profile.recordings.glob("*/journal.jsonl")))
        person.wants.append(":call")
        until(lambda: (json.loads(ask(carers_page, "state"))["ringing"] or {}).get("reason") == "call")
        post("stop")
        assert not RunningSession.on(profile)


def test_a_session_with_a_window_selects_and_when_killed_takes_it_along_and_rings(profile, start, has_rung):
    with patient("food"):
        live = start("run", "--publish-markers", "--json", "--profile", profile.folder)
        live.wait_for("cue", patience_s=2 * bedside.PATIENCE_S)
        live.wait_for("selection", item="food")

        session = real_python(live, SESSION)
        window = live.child(WINDOW)
        window.suspend()  # Otherwise it would notice the session's death, and end by itself.
        assert not has_rung()
        session.kill()
        assert live.wait_for("alarm", reason="fault")["cause"] == "crashed"
        until(lambda: not is_alive(window), 20, lambda: "The frozen window is still there.")
        until(has_rung)


def test_a_board_is_painted_with_its_pictures_and_its_cue(profile):
    """The frame is read from OpenGL, since Wine 8 leaves any window of pyglet's black on Xvfb."""
    from psychopy import visual

    from stimulus.screens.painter import Painter

    board = Options(profile, {}, Console(False)).boards().home
    window = visual.Window((1280, 800), fullscr=True, color="black", units="pix", checkTiming=False)
    painter = Painter(window)
    painter.scene = Scene(tuple(Tile(item.label, item.emoji) for item in board.items), board.layout)

    def frame(lit):
        window.flip()
        painter.paint(lit, False)
        return window.getMovieFrame(buffer="back")

    plain = frame(lit=())
    cued = frame(lit=(4,))
    window.close()
    cued.save(RESULTS / "window.png")
    # Each picture covers over a hundredth of the screen, and half of them are vivid.
    assert (np.ptp(np.asarray(plain), axis=2) > 60).mean() > 0.04, "The pictures are missing."
    expected = still(painter.scene, *cued.size, lit=(4,))
    assert (np.asarray(ImageChops.difference(cued, expected)).max(axis=2) > 60).mean() < 0.005
    assert ImageChops.difference(plain, cued).getbbox()


def test_the_loudspeaker_is_found_and_plays(has_rung, caplog):
    with caplog.at_level(logging.DEBUG, "assist"):
        assert speaker_status() is SpeakerStatus.AUDIBLE
    assert not caplog.messages  # A mixer that cannot be asked counts as heard too, but that is logged.
    play(BEEPS, threading.Event())
    until(has_rung, 10)


def test_a_library_can_print_in_a_worker_that_was_started_from_a_console():
    program = "from assist.worker import Worker; Worker('builtins.print', 'Loading').wait(60)"
    done = subprocess.run([sys.executable, "-c", program], creationflags=subprocess.CREATE_NEW_CONSOLE)
    assert done.returncode == 0


def test_a_file_is_replaced_once_another_process_lets_go_of_it(folder, hold_open):
    path = folder / "settings.toml"
    path.write_bytes(b"old")
    let_go = hold_open(path)
    with pytest.raises(PermissionError, match="another program") as refusal:
        write_atomically(path, b"new")
    assert refusal.value.filename == str(path)
    assert [file.read_bytes() for file in folder.iterdir()] == [b"old"]

    writer = threading.Thread(target=write_atomically, args=(path, b"new"))
    writer.start()
    until(lambda: len(list(folder.iterdir())) == 2)
    let_go()
    writer.join()
    assert [file.read_bytes() for file in folder.iterdir()] == [b"new"]


def test_phones_are_unpaired_while_a_viewer_shows_the_old_code(profile, hold_open):
    old, _ = profile.token()
    (profile.folder / "pairing.png").write_bytes(b"picture")
    hold_open(profile.folder / "pairing.png")
    fresh, _ = profile.token(afresh=True)
    assert profile.token()[0] == fresh != old


@pytest.mark.parametrize("held", ["setup.log", "setup.log.2"])
def test_a_log_that_another_process_reads_loses_no_line(profile, hold_open, monkeypatch, held):
    monkeypatch.setattr(log, "LARGEST_FILE_BYTES", 200)
    logs = profile.folder / log.FOLDER

    def write(count):
        with log.logging_to(profile, "setup"):
            for number in range(count):
                logging.getLogger("assist").info("Line %d of %d.", number, count)

    write(30)
    older = {path: path.read_bytes() for path in logs.glob("setup.log.*")}
    let_go = hold_open(logs / held)
    write(20)
    assert (logs / "setup.log").read_text().count("of 20.") == 20
    assert {path: path.read_bytes() for path in logs.glob("setup.log.*")} == older
    let_go()
    write(1)
    assert len((logs / "setup.log").read_text().splitlines()) == 1
