"""When the alarm rings, and what the phone is told."""

import json

import pytest

from assist.alarms import REMINDERS_S, Alarms, wait_s
from assist.events import Alarm, Signal
from assist.settings import Settings
from assist.web.phone import message_for
from stimulus.language import Language

CRASH = Alarm(0, "fault", "crashed")


class Night:
    """A running session's alarms, on a clock that moves a second at a time."""

    def __init__(self):
        self.now_s = 0
        self.alarms = Alarms(Settings().signal_alarm_s, self.now_s)
        self.start()

    def start(self):
        self.alarms.started(self.now_s)
        self.signal("ok")

    def signal(self, state):
        self.alarms.signal(Signal(0, state, ""), self.now_s)

    def wait(self, seconds):
        """After how many seconds each alarm began."""
        rung = []
        for passed in range(1, seconds + 1):
            self.now_s += 1
            rung += [passed for _ in self.alarms.due(self.now_s)]
        return rung

    def answer(self):
        assert self.alarms.answer(self.now_s)


def test_a_lost_signal_rings_once_in_time_and_again_after_each_answer():
    night = Night()
    assert not night.wait(3600)
    night.signal("lost")
    assert night.wait(600) == [25]
    night.answer()
    assert night.wait(600) == [100]
    night.answer()
    night.signal("ok")
    assert not night.wait(30)
    night.signal("lost")
    assert night.wait(30) == [25]


@pytest.mark.parametrize(("lost_s", "back_s", "rings"), [(10, 2, True), (20, 6, True), (5, 20, False)])
def test_a_signal_that_is_mostly_lost_rings(lost_s, back_s, rings):
    night = Night()
    rung = []
    for _ in range(10):
        night.signal("lost")
        rung += night.wait(lost_s)
        night.signal("ok")
        rung += night.wait(back_s)
    assert len(rung) == rings


def test_a_pause_holds_back_a_lost_signal_until_it_ends_but_no_crash():
    night = Night()
    night.alarms.pause(900, night.now_s)
    assert not night.wait(300)
    night.signal("lost")
    assert night.wait(700) == [600]
    night.answer()
    night.alarms.pause(900, night.now_s)
    night.alarms.failed(CRASH)
    assert night.wait(5) == [1]


def test_a_pause_ends_once_the_electrodes_are_back():
    night = Night()
    night.alarms.pause(3600, night.now_s)
    night.signal("lost")
    night.wait(100)
    night.signal("ok")
    night.wait(70)
    night.signal("lost")
    assert night.wait(30) == [25]


# Answered at once: the first two crashes, and then one every 110 s for the rest of the ten minutes.
@pytest.mark.parametrize(("answering", "most"), [(False, 1), (True, 2 + 5)])
def test_a_session_that_keeps_crashing_is_no_flood(answering, most):
    night = Night()
    rung = []
    for _ in range(60):
        night.alarms.failed(CRASH)
        rung += night.wait(5)
        night.start()
        rung += night.wait(5)
        if answering:
            night.alarms.answer(night.now_s)
    assert len(rung) == most


def test_a_call_shows_above_a_fault():
    night = Night()
    night.alarms.ring(Alarm(0, "call"), night.now_s)
    night.alarms.failed(CRASH)
    assert night.wait(1) and night.alarms.current.reason == "call"


def test_an_unanswered_day_stays_within_a_seventh_of_ntfys_allowance():
    assert sum(wait_s(REMINDERS_S, count) for count in range(250 // 7)) > 24 * 3600


@pytest.mark.parametrize(
    ("address", "form", "is_json"),
    [
        ("http://homeassistant.local:8123/api/webhook/secret", "auto", True),
        ("https://ntfy.sh/secret", "auto", False),
        ("http://127.0.0.1/own", "json", True),
    ],
)
def test_the_phone_is_told_what_is_wrong_and_what_to_do_and_no_secret(address, form, is_json):
    alarm = Alarm(0, "fault", "settings", "mqtt.password is 1234")
    body, headers = message_for(alarm, Settings(alarm_webhook=address, alarm_format=form))
    text = json.loads(body)["message"] if is_json else body
    assert text == f"{Language().table('page')['fault']}. {Language().table('advice')['settings']}"
    assert ("json" in headers["Content-Type"]) == is_json and "1234" not in body
