import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PRINTS = {
    "cross_validate.py": r"session: (0\.9\d|1\.00)",
    "mark_blinks.py": "24 blinks",
    "own_classifier.py": "LDA: 6 of 6 .*\nSVM: 6 of 6",
    "replay_session.py": "Selected toilet",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    [p for p in sorted(EXAMPLES.glob("*.py")) if p.name != "riemann.py"],
    ids=lambda script: script.stem,
)
def test_an_example_runs_on_the_sample(script, sample, monkeypatch, capsys):
    monkeypatch.chdir(sample.parent)
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(PRINTS[script.name], capsys.readouterr().out)
