"""Each cause that an error carries is worded for a family, and reaches the page from any process."""

import ast
import errno
import os
import re
import string
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from acquisition import montage
from acquisition.errors import SourceError
from assist.errors import FOR_A_PAGE, UsageError, problem_of, problem_of_command
from assist.sound.player import SoundError
from assist.sound.recordings import to_wav
from stimulus.errors import BoardError
from stimulus.language import _tables, available

ROOT = Path(__file__).parents[1]
each_language = pytest.mark.parametrize("code", available())
ADVISED = ("Alarm", "Signal", "Failed", "Pulse", "replace")  # Their `cause` is a key of [advice].
JARGON = re.compile(r"LSL|(?<!\w)--[a-z]|\b[a-z]+_[a-z]+\b|railed|status -")


def causes_in(source):
    """Each (cause, the names of its facts) that is written in this Python."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and ast.unparse(call.func) not in ADVISED:
            given = {keyword.arg: keyword.value for keyword in call.keywords}
            cause = given.get("cause")
            facts = frozenset(key.value for key in getattr(given.get("facts"), "keys", []))
            for choice in (cause.body, cause.orelse) if isinstance(cause, ast.IfExp) else (cause,):
                if isinstance(choice, ast.Constant) and choice.value:
                    yield choice.value, facts


@cache
def causes():
    found = set()
    for package in ("acquisition", "assist", "models", "stimulus"):
        for path in (ROOT / package).rglob("*.py"):
            found.update(causes_in(path.read_text("utf-8")))
    for path in (ROOT / "data" / "web").glob("*.js"):
        named = re.findall(r'\bcause: (?:\w+\.cause \|\| )?"(\w+)"|PROBLEMS\.(\w+)', path.read_text("utf-8"))
        found.update(("".join(name), frozenset()) for name in named)
    return found


def unworded(wanted, wordings):
    """The causes that have no wording, or one whose placeholders are not their facts."""
    placeholders = {
        cause: {name for _, name, _, _ in string.Formatter().parse(text) if name}
        for cause, text in wordings.items()
    }
    return sorted(cause for cause, facts in wanted if placeholders.get(cause) != facts)


@each_language
def test_each_cause_has_a_wording_whose_placeholders_are_its_facts(code):
    assert unworded(causes(), _tables(code).get("problems", {})) == []


def test_each_wording_has_a_cause():
    assert _tables("en")["problems"].keys() - {cause for cause, _ in causes()} == set()


@pytest.mark.parametrize("wordings", [{}, {"taken": "It is taken."}, {"taken": "{port} is {whose}."}])
def test_a_missing_wording_or_a_wrong_placeholder_is_found(wordings):
    wanted = set(causes_in('raise UsageError("Taken.", cause="taken", facts={"port": port})'))
    assert unworded(wanted, wordings) == ["taken"]
    assert unworded(wanted, {"taken": "{port} is taken."}) == []


@each_language
def test_no_advice_holds_an_engineers_words(code):
    tables = _tables(code)
    texts = [*tables["problems"].values(), *tables["advice"].values()]
    texts += [text for pair in tables["electrodes"].values() for text in pair]
    assert [text for text in texts if JARGON.search(re.sub(r"\{\w+\}", "", text))] == []


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (SourceError("x"), "source"),
        (BoardError("x"), "board"),
        (UsageError("x"), "unknown"),
        (ZeroDivisionError(), "unknown"),
        (OSError(errno.ENOSPC, "No space left"), "disk_full"),
        (PermissionError(errno.EACCES, "Denied", "settings.toml"), "disk"),
    ],
)
def test_an_error_with_no_cause_gets_a_general_one(error, cause):
    assert problem_of(error).cause == cause


def test_an_error_takes_the_cause_of_the_one_beneath_and_keeps_its_own_message():
    with pytest.raises(SourceError) as beneath:
        montage.position(["Fp1"], "Cz", "The stream")
    error = UsageError("The settings do not fit.")
    error.__cause__ = beneath.value
    assert vars(problem_of(error)) == {
        "detail": "The settings do not fit.",
        "cause": "no_such_channel",
        "facts": {"channel": "Cz"},
    }


def test_a_file_that_is_no_sound_has_its_cause():
    with pytest.raises(SoundError) as refusal:
        to_wav(b"a shopping list")
    assert problem_of(refusal.value).cause == "recording_damaged"


def test_a_commands_cause_reaches_its_parent_and_a_terminal_gets_the_english(tmp_path):
    def run(variables):
        args = ["calibrate", "--headless", "--headset", "museum", "--profile", str(tmp_path)]
        command = [sys.executable, "-m", "assist", *args]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)

    done = run(FOR_A_PAGE)
    problem = problem_of_command(done.returncode, f"{done.stderr}A library's last words\n")
    assert (problem.cause, problem.facts) == ("no_such_headset", {"name": "museum"})
    assert run({}).stderr.splitlines()[-1] == f"Error: {problem.detail}"


@pytest.mark.parametrize(("status", "cause"), [(-9, "killed"), (1, "unknown")])
def test_a_command_that_ends_without_a_word_has_a_cause(status, cause):
    problem = problem_of_command(status, "Calibrating.\n")
    assert problem.cause == cause
    assert f"status {status}" in problem.detail
