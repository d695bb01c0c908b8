import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_runs_the_demo_from_a_folder_with_its_own_models_and_data(tmp_path):
    source, site, elsewhere = tmp_path / "source", tmp_path / "site", tmp_path / "elsewhere"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    install = ["pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, source]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    for name in ("models", "data"):
        (elsewhere / name).mkdir(parents=True)
        (elsewhere / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    # Without site processing (-S), the editable install cannot fill in for what the wheel lacks.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", site / "bin/blinkspeak", "demo", "--want", "tv"]
    demo = subprocess.run(
        command, cwd=elsewhere, env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True
    )
    assert demo.returncode == 0 and "Selected: tv" in demo.stdout, demo.stderr
    assert "There is no display" in demo.stderr and "[TV]" in demo.stderr
