"""Decoding cannot change unless ENGINE_VERSION does: stored sessions must replay to their own events."""

import json
import shutil

import pytest

from assist.engine.inputs import Gap, Round, Undo
from assist.engine.version import ENGINE_VERSION
from assist.profile.records import recordings
from tests.golden import make
from tests.runner import blinkspeak

NAMES = ("bedside", "troubles", "lda", "lda-vote", "blink-vote")
ENGINE_EVENTS = ("prompt", "cue", "blink", "votes", "selection", "state", "signal", "calling", "alarm")
MAKE_AGAIN = "run `PYTHONPATH=benchmarks python -m tests.golden.make`, and commit tests/golden"
# Another processor may round the other way, so each figure may differ by one in its last stored digit.
TOLERANCES = {"time_s": 0.00015, "amplitude_uv": 0.15, "width_s": 0.0015, "confidence": 0.00015}


def stored_events(name):
    events = recordings.read_journal(make.FOLDER / name)
    return [event.to_dict() for event in events if event.kind in ENGINE_EVENTS]


def within_tolerance(event):
    figures = {key: pytest.approx(event[key], abs=TOLERANCES[key]) for key in event.keys() & TOLERANCES}
    return event | figures


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_golden_recording_decodes_to_its_stored_events(name):
    folder = make.FOLDER / name
    assert recordings.is_of_this_engine(folder), f"ENGINE_VERSION has changed, so {MAKE_AGAIN}."
    replayed = blinkspeak("replay", folder, "--json", "--afresh").out.splitlines()
    assert list(map(json.loads, replayed)) == list(map(within_tolerance, stored_events(name))), (
        "Decoding has changed. If that is not meant, mend it. If it is, raise ENGINE_VERSION in "
        f"assist/engine/version.py, {MAKE_AGAIN}."
    )


def test_the_golden_recordings_cover_the_engine():
    inputs = [item for name in NAMES for _, item in recordings.read_inputs(make.FOLDER / name)]
    rounds = [item for item in inputs if isinstance(item, Round)]
    assert {plan.paradigm for plan in rounds} == {"single", "matrix", "sets"}
    assert {plan.rule for plan in rounds} == {"adaptive", "vote", "wake"}
    assert any(isinstance(item, Undo) for item in inputs)
    assert any(isinstance(item, Gap) and item.reason for item in inputs)
    events = [event for name in NAMES for event in stored_events(name)]
    assert {"resting", "scanning", "poor", "lost", "done"} <= {event.get("state") for event in events}
    for name in NAMES:
        assert any(event["event"] == "selection" for event in stored_events(name)), name


@pytest.mark.parametrize("engine", ["0123456789abcdef", ENGINE_VERSION + 1])
def test_a_recording_of_another_engine_replays_from_its_journal(tmp_path, engine):
    """Releases before the first version stored a digest of their source."""
    folder = shutil.copytree(make.FOLDER / "lda", tmp_path / "lda")
    facts = recordings.read_facts(folder) | {"engine": engine}
    (folder / recordings.FACTS).write_text(json.dumps(facts))
    result = blinkspeak("replay", folder, "--json")
    assert result.items == ["5", "0"]
    assert "from its journal" in result.events("warning")[0]["message"]


def test_the_goldens_are_not_made_again_under_the_same_version(tmp_path, monkeypatch):
    (tmp_path / "lda").mkdir()
    facts = {"version": recordings.VERSION, "rate_hz": 125, "engine": ENGINE_VERSION}
    (tmp_path / "lda" / recordings.FACTS).write_text(json.dumps(facts))
    monkeypatch.setattr(make, "FOLDER", tmp_path)
    with pytest.raises(SystemExit, match="has not been raised"):
        make.main()
