"""What is learnt of a person's natural blinks."""

import numpy as np
import pytest

from models.blinks.detector import Blink
from models.blinks.learning.learner import Learner
from models.blinks.learning.person import Person
from models.blinks.learning.shape_odds import shape_odds


def blink_at(time_s):
    return Blink(time_s, time_s, 150.0, 0.12, 20.0, 0)


def test_blinks_that_no_selection_claims_give_the_natural_rate():
    learner = Learner(Person(natural_per_s=0.2))
    for time_s in np.arange(0, 900, 1.4):
        learner.hear(blink_at(time_s))
    assert learner.person.natural_per_s == pytest.approx(1 / 1.4, rel=0.02)


@pytest.mark.slow
def test_a_long_conversation_leaves_the_natural_rate_as_it_is():
    """Each ten seconds have five natural blinks, then three answers, and then the selection."""
    learner = Learner(Person(natural_per_s=0.5))
    for start_s in range(0, 900, 10):
        answers = [(0.6, blink_at(start_s + at_s)) for at_s in (7.0, 8.1, 9.5)]
        for at_s in (1.3, 2.2, 3.9, 5.0, 6.3):
            learner.hear(blink_at(start_s + at_s))
        for _, blink in answers:
            learner.hear(blink)
        learner.learn(answers, len(answers), [], start_s + 9.6)
    assert learner.person.natural_per_s == pytest.approx(0.5, rel=0.02)


def sizes(rng, count, times=1.0):
    """Blinks whose height and width vary together, as most people's do."""
    shared = rng.normal(0, 0.25, (count, 1))
    logs = shared + rng.normal(0, 0.15, (count, 2))
    return [(150 * times * height, 0.12 * width) for height, width in np.exp(logs)]


def test_a_blink_that_is_tall_for_its_width_speaks_for_an_answer():
    rng = np.random.default_rng(0)
    answers = sizes(rng, 30, times=1.3)
    natural = sizes(rng, 40)
    assert shape_odds((200, 0.12), answers, natural) > 1.5
    assert shape_odds((200, 0.2), answers, natural) < 0.7


@pytest.mark.parametrize("n_answers", [0, 1, 30])
def test_natural_blinks_gain_nothing_by_their_shape_on_average(n_answers):
    rng = np.random.default_rng(0)
    odds = [shape_odds(sizes(rng, 1)[0], sizes(rng, n_answers, 1.3), sizes(rng, 30)) for _ in range(500)]
    assert np.mean(odds) < 1.1


def test_blinks_that_are_all_alike_say_nothing():
    assert shape_odds((150, 0.12), [(150, 0.12)] * 10, [(150, 0.12)] * 10) == pytest.approx(1, abs=0.05)
