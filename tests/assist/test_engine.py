import functools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.montage import MONTAGE
from assist.engine.engine import Engine
from assist.engine.inputs import Close, Cue, Gap, Round, Undo, from_line, to_line
from models.blinks.detector import Blink
from models.blinks.learning.learner import Learner
from models.blinks.learning.person import Person
from models.model import Model
from tests.simulated_data import NEEDS, choice

SAMPLES_UV, CUES = choice("tv", "matrix", repetitions=6, pace_s=0.9)


def decode(samples_uv, rule, sizes=(10**6,), inputs=(), engine=None):
    engine, events = engine or Engine(MONTAGE, 250, Model()), []
    timed = [(0, Round(NEEDS, "matrix", rule)), *((at, Cue(at, code)) for at, code in CUES), *inputs]
    for at, item in sorted([*timed, (CUES[-1][0], Close())], key=lambda pair: pair[0]):
        engine.submit(at, item)
    edges = np.cumsum(np.resize(sizes, samples_uv.shape[1]))
    for chunk in np.split(samples_uv, edges[edges < samples_uv.shape[1]], axis=1):
        events += engine.feed(chunk)
    return [event.to_dict() for event in events]


def chosen(events):
    return [event["item"] for event in events if event["event"] == "selection"]


@functools.cache
def usual(rule):
    events = decode(SAMPLES_UV, rule)
    assert chosen(events) == ["tv"]
    return events


RULES = st.sampled_from(["vote", "adaptive"])


@pytest.mark.slow
@settings(max_examples=12)
@given(RULES, st.lists(st.integers(1, 400), min_size=2, max_size=5))
def test_events_do_not_depend_on_the_chunks(rule, sizes):
    # One long chunk in each turn keeps a run of single samples from taking half a minute.
    assert decode(SAMPLES_UV, rule, [*sizes, 101]) == usual(rule)


@pytest.mark.slow
@given(RULES, st.sampled_from([1, -1]), st.lists(st.floats(-1e5, 1e5), min_size=5, max_size=5))
def test_events_do_not_depend_on_sign_or_offset(rule, sign, offsets_uv):
    assert decode(sign * SAMPLES_UV.astype(float) + np.array(offsets_uv)[:, None], rule) == usual(rule)


def test_an_undone_selection_teaches_nothing():
    engine = Engine(MONTAGE, 250, Model())
    decode(SAMPLES_UV, "adaptive", engine=engine)
    assert np.median(engine.model.person.latencies_s) == pytest.approx(0.6, abs=0.08)
    engine.apply(Undo(1))
    assert not engine.model.person.latencies_s


def test_an_undo_s_own_answers_put_right_a_latency_that_slips_have_taught():
    learner = Learner(Person(latencies_s=12 * (0.81,)))
    blink = Blink(0, 0, 200, 0.15, 30, 0)
    learner.learn(2 * [(0.8, blink)], 2, (), 10)
    learner.learn(6 * [(0.45, blink)], 6, (), 20)
    learner.forget(2)
    assert 0.8 not in learner.person.latencies_s
    assert learner.person.tempo.latency_s == pytest.approx(0.45, abs=0.05)


@pytest.mark.parametrize("rule", ["vote", "adaptive"])
@pytest.mark.parametrize("level_uv", [0, 187_500, np.nan])
def test_nothing_is_selected_without_the_forehead(rule, level_uv):
    samples_uv = SAMPLES_UV.copy()
    samples_uv[:3] = level_uv
    samples_uv[3] = SAMPLES_UV[0]
    events = decode(samples_uv, rule)
    assert not chosen(events) and [e["state"] for e in events if e["event"] == "signal"] == ["lost"]


def test_evidence_does_not_cross_a_gap():
    gaps = [(at, Gap("samples are missing")) for at in range(700, SAMPLES_UV.shape[1], 700)]
    assert not chosen(decode(SAMPLES_UV, "adaptive", inputs=gaps))


@pytest.mark.parametrize("rule", ["vote", "adaptive"])
def test_missing_samples_and_a_dc_step_leave_the_choice_alone(rule):
    samples_uv = SAMPLES_UV.copy()
    samples_uv[:, 600:] += 30_000
    samples_uv[:, 400:420] = samples_uv[:, 2000::97] = np.nan
    assert chosen(decode(samples_uv, rule)) == ["tv"]


@pytest.mark.parametrize(
    "fault",
    [{"caution": "high"}, {"caution": float("nan")}, {"forgiving": [9]}, {"colour": 1}, {"input": "dance"}],
)
def test_a_line_of_inputs_that_the_engine_could_not_use_is_refused(fault):
    plan = Round(NEEDS, "single", "adaptive", prior=(1.0,) * 9, forgiving=(8,))
    line = to_line(5, plan)
    assert from_line(line) == (5, plan)
    with pytest.raises(ValueError):
        from_line(json.dumps(json.loads(line) | fault))
