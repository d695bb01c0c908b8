"""The limits that the schedules and the patient's tempo must share."""

from models.blinks.learning import tempo
from models.rules import adaptive
from stimulus import schedules


def test_no_tempo_is_quicker_than_the_screen_or_the_rule_allows():
    quickest = tempo.Tempo(latency_s=0.2, spread_s=0.01, recovery_s=0.1, width_s=0.05)
    assert quickest.retest_s > adaptive.RECOVERY_S
    assert quickest.pace_s > schedules.MIN_GAP_S
