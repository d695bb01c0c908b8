"""The built wheel and the editable install, each used as a newcomer would use it."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

pytestmark = pytest.mark.live

ROOT = Path(__file__).resolve().parents[1]
REPLAY = "import blinkspeak; print(blinkspeak.replay('data/session.vhdr')[-1].item)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Where the wheel is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    source = folder / "source"
    site = folder / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    install = ["pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, source]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    return site


@pytest.fixture
def python(site, tmp_path):
    """Runs Python with the wheel, in a folder that has its own models/ and data/."""
    for name in ("models", "data"):
        (tmp_path / name).mkdir()
    # Without site processing (-S), the editable install cannot fill in for what the wheel lacks.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    return lambda *args: subprocess.run(
        [sys.executable, "-S", *args], cwd=tmp_path, env=environment, capture_output=True, text=True
    )


@pytest.mark.xdist_group("wheel")
class TestTheWheel:
    def test_runs_the_demo_beside_packages_named_models_and_data(self, python, site, tmp_path):
        for name in ("models", "data"):
            (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
        demo = python(site / "bin/blinkspeak", "demo", "--want", "tv")
        assert demo.returncode == 0, demo.stderr
        assert "Selected: tv" in demo.stdout, demo.stderr
        assert "There is no display" in demo.stderr
        assert "[TV]" in demo.stderr

    def test_has_the_sample_and_the_typed_interface(self, python, site):
        assert python(site / "bin/blinkspeak", "sample", "data").returncode == 0
        done = python("-c", REPLAY)
        assert (done.stdout, done.stderr) == ("toilet\n", "")
        assert (site / "blinkspeak/py.typed").is_file()

    @pytest.mark.parametrize("file", ["models/__init__.py", "stimulus.py"])
    def test_says_which_module_hides_one_of_ours(self, python, tmp_path, file):
        (tmp_path / file).write_text("raise SystemExit('it was run')")
        said = python("-c", REPLAY).stderr.splitlines()[-1]
        assert "BlinkspeakError" in said
        assert f"{tmp_path / file.split('/')[0]} hides" in said


def test_an_editable_install_is_not_hidden_by_a_plain_folder(tmp_path):
    (tmp_path / "models").mkdir()
    # Such an install is asked last, after the working folder has answered.
    finder = f"""
import sys
from importlib.machinery import PathFinder
class Editable:
    def find_spec(name, path, target=None):
        return PathFinder.find_spec(name, [{str(ROOT)!r}])
sys.meta_path.append(Editable)
import blinkspeak
print(blinkspeak.Event.__name__, sys.modules["models"].__file__)
"""
    done = subprocess.run([sys.executable, "-ES", "-c", finder], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == f"Event {ROOT / 'models' / '__init__.py'}\n", done.stderr


def test_a_library_is_loaded_only_when_a_name_needs_it():
    code = """
import sys, blinkspeak
assert not {"numpy", "mne"} & sys.modules.keys()
blinkspeak.read, blinkspeak.replay, blinkspeak.load
assert "sklearn" not in sys.modules
from blinkspeak import *
make_dense()
assert not {"tensorflow", "keras", "psychopy", "pylsl", "torch"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)
