"""The README's commands and the manual's Python, run as they are written."""

import doctest
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from testbed.bedside import COMMAND

from tests.runner import blinkspeak

pytestmark = pytest.mark.live

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def missing(shown, printed):
    """The first shown line that is not printed in its turn. `…` stands for anything."""
    lines = iter(printed.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.split("…")))
        if not any(re.fullmatch(pattern, own) for own in lines):
            return line
    return None


def run_python(page):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test)
    assert attempted and not failed


def test_a_line_that_is_not_printed_is_noticed():
    assert missing("… b\nd", "a b\nc\nd") is None
    assert missing("d\n… b", "a b\nc\nd") == "… b"


@pytest.mark.parametrize(
    ("page", "commands"), [("README.md", {"demo", "replay", "train"}), ("docs/study.md", {"evaluate"})]
)
def test_a_page_runs_as_it_is_written(tmp_path, monkeypatch, page, commands):
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"(?m)^\$ (.+)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")))
    assert commands <= {command.split()[1] for command, _ in steps}
    for command, shown in steps:
        name, *args = shlex.split(command)
        assert name == "blinkspeak"
        done = subprocess.run(
            [COMMAND, *args], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
        )
        assert done.returncode == 0 and missing(shown, done.stdout) is None, done.stdout
    run_python(page)


def test_the_python_page_runs_as_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blinkspeak("sample", "sample")
    run_python("docs/python.md")
