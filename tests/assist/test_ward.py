"""Home Assistant's view of a bed, on a real broker; and the day's summary."""

import json
import re
import time
from contextlib import closing
from dataclasses import replace
from datetime import date

import jinja2
import pytest
from testbed.bedside import Broker, free_port, until
from testbed.ward_calls import measure

from assist import settings
from assist.console import Console
from assist.events import Alarm, Answered, CueShown, Message, Selection, Signal, Undone
from assist.guardian.messages import Connect, SayGoodbye
from assist.guardian.outputs import Outputs
from assist.guardian.ward import Duty, Ward
from assist.messages import AnswerAlarm, Request
from assist.profile.profile import Profile
from assist.profile.records.day import Day
from assist.web.broker import publish_once

pytestmark = pytest.mark.live


def test_a_bed_is_discovered_and_only_a_fresh_press_answers(tmp_path):
    port = free_port()
    told = []
    bed = settings.BrokerSettings("127.0.0.1", port, bed="pokoj č. 1")
    with closing(Broker(tmp_path, port)) as broker:
        publish_once(bed, "blinkspeak/pokoj č. 1/answer", "PRESS", retain=True)
        with closing(Ward(bed, [Answered(0)], told.append)) as own:
            own.publish_duty(Duty.ON)
            own.publish(Alarm(1, "call"))
            own.publish(Message(2, "speak", 'a "b" {{ c }}'))
            until(lambda: any(topic.endswith("/message") for topic, _ in broker.heard))
            until(lambda: sum(topic.endswith("/config") for topic, _ in broker.heard) == 6)
            heard = dict(broker.heard)
            states = {}
            for topic in filter(
                re.compile(r"homeassistant/\w+/[\w-]+/[\w-]+/config", re.ASCII).fullmatch, heard
            ):
                config = json.loads(heard[topic])
                assert config["unique_id"]
                assert heard[config["availability_topic"]] == config.get("payload_available", "online")
                if "value_template" in config and (payload := heard.get(config["state_topic"])):
                    states[config["name"]] = jinja2.Template(config["value_template"]).render(
                        value_json=json.loads(payload)
                    )
            assert (states["Alarm"], states["Last message"]) == ("ON", 'a "b" {{ c }}')
            assert json.loads(states["Said"])["event_type"] == "message" and not told
            (button,) = (json.loads(payload) for topic, payload in heard.items() if "/button/" in topic)
            publish_once(bed, button["command_topic"], button["payload_press"])
            assert until(lambda: told) == [AnswerAlarm()]


def was_ever_lost(heard):
    """Whether the discovered sensor would have been on at any moment, by Home Assistant's rules."""
    config = json.loads(next(payload for topic, payload in heard if topic.endswith("/lost/config")))
    latest = {}
    for topic, payload in heard:
        latest[topic] = payload
        is_available = latest.get(config["availability_topic"]) == config["payload_available"]
        if is_available and latest.get(config["state_topic"]) == config["payload_on"]:
            return True
    return False


def test_only_an_end_that_nobody_meant_makes_a_bed_lost(tmp_path):
    port = free_port()
    english = settings.Settings(
        mqtt=settings.BrokerSettings("127.0.0.1", port, bed="one"), page_port=free_port()
    )

    def run(*orders, **options):
        before = len(broker.heard)
        request = Request(tmp_path, screen="none", **options)
        with closing(Outputs(Profile(tmp_path), request, Console(as_json=True), lambda _: None)) as outputs:
            outputs.open(english, None)
            until(lambda: any(topic.endswith("/lost/config") for topic, _ in broker.heard[before:]))
            for order in orders:
                outputs.carry_out(order)
        connections = 1 + sum(isinstance(order, Connect) and order.settings != english for order in orders)
        until(lambda: broker.heard[before:].count(("blinkspeak/one/status", "offline")) == connections)

    with closing(Broker(tmp_path, port)) as broker:
        run(Connect(english), Connect(replace(english, language="cs")), SayGoodbye(()))
        run()  # A start fails in front of a person.
        run(Connect(english), practice=True)
        run(SayGoodbye(()), unattended=True)
        assert ("blinkspeak/one/duty", "on") in broker.heard and not was_ever_lost(broker.heard)
        run(Connect(english))
        assert was_ever_lost(broker.heard)


def test_no_call_is_lost_when_the_broker_restarts(tmp_path):
    assert measure(tmp_path, 4, 1).keys() >= {"called_as_it_died_s", "called_while_away_s"}


def test_the_day_is_summed_up_kept_and_says_when_to_calibrate(tmp_path):
    now_s = time.time()
    with closing(Day(tmp_path)) as day:
        for turn in range(12):
            day.pass_time(turn % 2, now_s + turn / 10)
            day.follow(CueShown(0, 1, []), now_s + 20 * turn)
            day.follow(Selection(0, "tv", 1), now_s + 20 * turn + 15)
    entries = [{"event": "alarm", "reason": "call", "at": now_s}, {"event": "answered", "at": now_s + 42}]
    with closing(Day(tmp_path)) as day:
        seen = day.summary(entries)
        assert (seen["choice_s"], seen["hint"], seen["calls"][0]["waited_s"]) == (15, "slow", 42)
        assert 0.5 < seen["good_s"] < seen["running_s"]
        for _ in range(3):
            day.follow(Undone(0, "tv"), now_s)
        assert day.summary([])["hint"] == "erring"


DAY_S = 24 * 3600


def choose(day, count, choice_s):
    for turn in range(count):
        day.follow(CueShown(0, 1, []), 20 * turn)
        day.follow(Selection(0, "tv", 1), 20 * turn + choice_s)


def test_choices_during_brain_waves_do_not_send_the_carer_to_the_electrodes():
    with closing(Day(None)) as day:
        day.follow(Signal(0, "poor", "large waves", "brain_waves"), 0)
        choose(day, 12, 15)
        for _ in range(6):
            day.follow(Undone(0, "tv"), 0)
        assert day.summary([])["hint"] == ""
        day.follow(Signal(0, "ok", ""), 0)
        choose(day, 12, 15)
        assert day.summary([])["hint"] == "slow"


def test_a_step_of_the_clock_and_back_loses_none_of_the_days_figures(tmp_path):
    now_s = time.time()
    with closing(Day(tmp_path)) as day:
        choose(day, 3, 5)
        day.pass_time(True, now_s - 400 * DAY_S)
        day.pass_time(True, now_s)
        choose(day, 2, 5)
    assert json.loads((tmp_path / f"{date.fromtimestamp(now_s)}.day.json").read_text())["selections"] == 5


@pytest.mark.parametrize(("days_later", "hint"), [(7, "slow"), (8, "")])
def test_a_day_is_judged_by_the_last_week_only(days_later, hint):
    now_s = time.mktime((*date.today().timetuple()[:3], 12, 0, 0, 0, 0, -1))
    with closing(Day(None)) as day:
        choose(day, 12, 2)
        for later in range(1, days_later + 1):
            day.pass_time(True, now_s + later * DAY_S)
        choose(day, 12, 8)
        assert day.summary([])["hint"] == hint
