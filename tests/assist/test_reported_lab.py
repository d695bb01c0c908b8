"""Recordings as labs make them, each with the result that its `cases.json` expects."""

import json
import re
import shutil

import pytest

from tests.runner import blinkspeak

MEETS = {
    "selects": lambda result, items: result.items == items,
    "never_selects": lambda result, item: item not in result.items,
    "blinks_at_least": lambda result, count: len(result.events("blink")) >= count,
    "cues": lambda result, count: result.events("recording")[0]["cues"] == count,
    "stages_right": lambda result, count: (
        sum(result.events("method")[0].get(stage, 0) >= 0.8 for stage in ("W", "N1", "N2", "N3", "REM"))
        >= count
    ),
    "says": lambda result, text: result.events("speech")[0]["text"] == text,
    "folds": lambda result, count: re.findall(r"part 1 of (\d+)", result.err)[:1] == [str(count)],
}


def is_as_expected(case):
    expect = case["expect"]
    result = blinkspeak(*case["args"], status=None)
    if result.status == 2:
        return "never_selects" in expect or expect.get("or_refused_naming", "\0") in result.err
    checks = (MEETS[key](result, value) for key, value in expect.items() if key != "or_refused_naming")
    return result.status == 0 and all(checks)


@pytest.mark.slow
def test_each_case_gives_what_is_expected(shared, tmp_path, monkeypatch):
    for file in (shared / "reported-lab").iterdir():  # One case writes a model beside its list.
        shutil.copyfile(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    cases = json.loads((tmp_path / "cases.json").read_text(encoding="utf-8"))
    assert cases
    assert [case["name"] for case in cases if not is_as_expected(case)] == []
