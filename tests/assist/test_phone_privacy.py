"""What phones and the ward are told of the patient's writing, and what is left of a forgotten message."""

import json
import time
from contextlib import closing
from datetime import date, timedelta

import jinja2
import pytest
from testbed.bedside import Broker, free_port, until

from assist.events import (
    Alarm,
    Answered,
    Asked,
    Draft,
    Forgotten,
    Message,
    PrivacySet,
    Selection,
    Undone,
)
from assist.guardian.ward import Ward
from assist.messages import ForgetMessage
from assist.profile.records.history import EventHistory
from assist.settings import BrokerSettings
from tests.assist.test_supervisor import Bed

DRAFT = Draft(1, "walrus")
SHOWN = PrivacySet(0, False, True)
PRIVATE = PrivacySet(0, True, True)
SECRET = Message(1, "speak", "The walrus knows.")
FORGET = ForgetMessage("the walrus knows.")


@pytest.mark.parametrize(
    ("events", "draft"),
    [
        ([DRAFT], ""),
        ([PrivacySet(0, False, None), DRAFT], ""),
        ([SHOWN, DRAFT], "walrus"),
        ([SHOWN, DRAFT, PrivacySet(2, False, False)], ""),
        ([SHOWN, DRAFT, PRIVATE], ""),
        ([PRIVATE, DRAFT, SHOWN], ""),
    ],
)
def test_phones_see_a_draft_only_while_the_patient_lets_them(events, draft):
    bed = Bed()
    bed.start()
    for event in events:
        bed.hear(event)
    assert bed.supervisor.bedside().draft == draft


def stored(folder):
    return "".join(path.read_text() for path in folder.iterdir())


def test_a_forgotten_answer_goes_with_its_repeats_and_nothing_else_does(tmp_path):
    answer = Message(1, "speak", SECRET.text, "Who?")
    with closing(EventHistory(tmp_path)) as history:
        for event in (SECRET, Asked(1, "Who?"), answer, Alarm(1, "call"), Message(2, "again", SECRET.text)):
            history.add(event)
        history.add(Undone(3, "again"))
    with closing(EventHistory(tmp_path)) as history:
        history.forget(FORGET, pytest.fail)
    assert stored(tmp_path).count("walrus") == 1
    with closing(EventHistory(tmp_path)) as reopened:
        for each in (history, reopened):
            assert [entry["event"] for entry in each.after(0)] == [
                "message",
                "question",
                "forget",
                "alarm",
                "forget",
            ]
            assert not each.open_question()


@pytest.mark.parametrize("is_kept", [True, False])
def test_a_message_of_last_week_is_forgotten_even_if_the_history_is_off_by_now(tmp_path, is_kept):
    entry = {"version": 1, "at": time.time() - 7 * 24 * 3600, **SECRET.to_dict()}
    (tmp_path / f"{date.today() - timedelta(days=7)}.jsonl").write_text(
        json.dumps(entry) + '\n{"text": "The walr'
    )
    with closing(EventHistory(tmp_path, is_kept)) as history:
        history.add(Message(2, "tv", "The TV."))
        history.forget(FORGET, pytest.fail)
    assert "walr" not in stored(tmp_path)
    assert ("The TV." in stored(tmp_path)) == is_kept


def test_a_disk_that_keeps_a_forgotten_message_is_reported(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("The disk is full.")

    monkeypatch.setattr("assist.profile.records.history.write_atomically", refuse)
    failures = []
    with closing(EventHistory(tmp_path)) as history:
        history.add(SECRET)
        history.forget(FORGET, lambda: failures.append(True))
    assert failures and "walrus" not in str(history.after(0))


@pytest.mark.live
def test_the_ward_is_not_sent_what_was_forgotten_and_home_assistant_drops_it(tmp_path):
    port = free_port()
    long = Message(4, "speak", "ž" * 2000)

    def state_of(entity):
        config = json.loads(next(text for topic, text in broker.heard if topic.endswith(f"/{entity}/config")))
        value = json.loads(dict(broker.heard)[config["state_topic"]])
        return jinja2.Template(config["value_template"]).render(value_json=value)

    told = []
    with closing(Ward(BrokerSettings("127.0.0.1", port, bed="one"), [Answered(0)], told.append)) as ward:
        until(lambda: told)  # The broker is away.
        for event in (Selection(1, "toilet", 1), Message(1, "toilet", "The toilet."), Alarm(2, "call")):
            ward.publish(event)
        ward.forget(ForgetMessage("The toilet."))
        with closing(Broker(tmp_path, port)) as broker:
            until(lambda: sum(topic.endswith("/config") for topic, _ in broker.heard) == 6)
            ward.publish(long)
            until(lambda: broker.latest("latest") == "message")
            assert "toilet" not in str(broker.heard) and broker.latest("alarm") == "alarm"
            assert (state_of("message"), json.loads(state_of("said"))["text"]) == (long.text[:255], long.text)
            ward.publish(Forgotten(5))
            until(lambda: broker.latest("latest") == "forget")
            assert (state_of("message"), json.loads(state_of("said"))["text"]) == ("", "")
