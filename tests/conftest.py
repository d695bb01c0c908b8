import os
import subprocess
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from acquisition.lsl.config import config_text, configure

SHARED = Path(__file__).resolve().parents[2] / "shared"

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command would compile its libraries anew

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def loopback(tmp_path_factory):
    """This process and its children keep LSL on loopback, and apart from the other workers."""
    os.environ.pop("LSLAPICFG", None)
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(config_text(lan=False).replace("[lab]\n", f"[lab]\nSessionID = {uuid.uuid4().hex}\n"))
    os.environ["LSLAPICFG"] = str(path)
    configure()


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("DISPLAY", "BLINKSPEAK_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def recordings(shared):
    return shared / "recordings"


@pytest.fixture
def display(own_home, monkeypatch):
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "800x600x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        monkeypatch.setenv("DISPLAY", name := ":" + server.stdout.readline().strip())
        yield name
        server.terminate()


@pytest.fixture
def start():
    """Starts `blinkspeak` commands, and ends those that a test leaves running."""
    from tests.running import Process

    processes = []
    yield lambda *args: processes.append(Process(*args)) or processes[-1]
    for process in processes:
        process.popen.kill()
        process.popen.wait()
