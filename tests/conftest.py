"""Fixtures for every test, and the order in which tests run."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from testbed import bedside

SHARED = Path(__file__).resolve().parents[2] / "shared"
LIVE_FIXTURES = {"start", "display", "loudspeaker"}  # A test that uses one is marked `live`.
# Each of these files loads a large library, so those that share one run in the same worker.
LIBRARIES = {
    "test_classifiers": "keras",
    "test_estimators": "keras",
    "test_models": "keras",
    "test_classifiers_live": "keras",
    "test_training": "keras",
    "test_sleep": "yasa",
    "test_spelling": "torch",
}

# Without cached bytecode, each command that a test starts would compile its libraries anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# At the usual threshold of 700, a worker keeps searching its large libraries for garbage.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """Keeps both cores busy to the end, and loads each large library in one worker only.

    The groups are long, and start first. Live tests, which mostly wait, come next; short ones fill the end.
    """
    for item in items:
        if LIVE_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.live)
        if item.path.stem in LIBRARIES and not _is_live(item):
            item.add_marker(pytest.mark.xdist_group(LIBRARIES[item.path.stem]))
    items.sort(key=lambda item: (not item.get_closest_marker("xdist_group"), not _is_live(item)))
    gc.freeze()


def _is_live(item):
    return bool(item.get_closest_marker("live"))


@pytest.fixture(scope="session", autouse=True)
def loopback(tmp_path_factory):
    """Keeps LSL on this computer, and each worker's streams out of the others' sight."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    lane = int(worker.removeprefix("gw")) + 1 if worker else 0
    bedside.keep_lsl_here(tmp_path_factory.mktemp("lsl"), lane)


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Keeps each test away from the user's own profile, desktop and screen."""
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("XDG_DESKTOP_DIR", str(tmp_path / "home" / "Desktop"))
    # Bluetooth is reached through the system's bus, and no test may touch a real headset.
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=" + str(tmp_path / "no-bus"))
    for name in ("DISPLAY", "BLINKSPEAK_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data. A test that needs it is skipped where it is absent."""
    if not SHARED.is_dir():
        pytest.skip("the reference data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def recordings(shared):
    return shared / "recordings"


@pytest.fixture(scope="session")
def sample():
    """The folder of simulated recordings that ships with the product."""
    return Path(__file__).resolve().parents[1] / "data" / "sample"


@pytest.fixture
def display(own_home, monkeypatch):
    """A virtual display, on which windows open."""
    with bedside.display() as name:
        monkeypatch.setenv("DISPLAY", name)
        yield name


@pytest.fixture
def loudspeaker(tmp_path, monkeypatch):
    """Records every sound in place of playing it."""
    speaker = bedside.RecordedSpeaker(tmp_path)
    for name, value in speaker.environment.items():
        monkeypatch.setenv(name, value)
    return speaker


@pytest.fixture
def start():
    """Starts `blinkspeak` commands, and ends those that a test leaves running."""
    processes = []

    def start_command(*args, **popen):
        process = bedside.Process(*args, **popen)
        processes.append(process)
        return process

    yield start_command
    for process in processes:
        process.kill()
