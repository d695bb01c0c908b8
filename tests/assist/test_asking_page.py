"""A carer asks in each way and the patient keeps things private, seen in Chromium and on a real broker."""

import json
from contextlib import closing

import pytest
from testbed.bedside import Broker, free_port, until

from assist.events import Alarm, Asked, Draft, Forgotten, Message, PrivacySet, Selection, Undone, Warned
from assist.messages import ForgetMessage, SessionHeartbeat
from assist.settings import BrokerSettings, Settings
from stimulus.language import Language
from tests.assist.test_carer_page import expect, guardian, in_view, reads
from tests.runner import browser

pytestmark = pytest.mark.live

WORDS = Language("en").table("page")
DRINK = "Would you like tea, coffee or water?"
LONG = "The walrus talks of many things. " * 60 + "The end."


def ask_with_choices(page, hear):
    page.fill("#question", DRINK)
    page.press("#question", "Enter")
    in_view(page, "#to-choices", "nudge")
    page.click("#to-choices")
    fields = page.locator("#choices input:visible")
    assert [field.input_value() for field in fields.all()] == ["tea", "coffee", "water", ""]
    fields.last.fill("Tea")
    page.click("#send")
    expect(page.locator("#unsent")).to_contain_text("“Tea” is there twice")
    in_view(page, "#unsent", "refused")
    fields.nth(3).fill("")
    with page.expect_request("**/question") as sent:
        page.click("#send")
    assert sent.value.post_data_json == {"text": DRINK, "open": False, "choices": ["tea", "coffee", "water"]}
    reads(page, "#questions strong", WORDS["question_sent"])
    hear(Asked(1, DRINK, ["tea", "coffee", "water"]), Message(2, "dont-know", "I don't know.", DRINK))
    reads(page, "#latest", f"{DRINK} — {WORDS['question_dont_know']}")


def ask_openly(page, hear):
    page.fill("#question", "Why?")
    page.get_by_label(WORDS["ask_open"]).check()
    with page.expect_request("**/question") as sent:
        page.click("#send")
    assert sent.value.post_data_json == {"text": "Why?", "open": True}
    reads(page, "#latest", f"Why? — {WORDS['question_sent']}")
    hear(Asked(3, "Why?", open=True), Selection(3, "spell", 1))
    hear(SessionHeartbeat(is_writing=True, is_spelling_answer=True))
    hear(
        Selection(4, "word:quagga", 1), Draft(4, "quagga"), Selection(5, "undo", 1), Undone(5, "word:quagga")
    )
    reads(page, "#latest", f"Why? — {WORDS['question_spelling']}")


def test_answers_show_truly_and_what_is_private_does_not(tmp_path):
    port = free_port()
    settings = Settings(mqtt=BrokerSettings("127.0.0.1", port, bed="one"))
    with (
        closing(Broker(tmp_path, port)) as broker,
        guardian(tmp_path, settings) as (address, hear),
        browser(320, 568) as page,
    ):
        page.goto(address)
        hear(Warned("The server refuses the password.", cause="mail_password"))
        expect(page.locator("#warning")).to_contain_text(Language("en").table("problems")["mail_password"])
        assert page.evaluate(
            "warnings[0].at -= 7200, showWarning(), !$('warning').hidden && $('alarm').hidden"
        )
        page.click("#warning-seen")
        ask_with_choices(page, hear)
        ask_openly(page, hear)
        assert "quagga" not in page.evaluate("call('state').then(JSON.stringify)")

        hear(PrivacySet(6, False, True), Draft(6, LONG))
        reads(page, "#draft", LONG)
        hear(Selection(7, "speak", 1), Message(7, "speak", LONG, "Why?"))
        reads(page, "#latest", f"Why? — {LONG}")
        until(lambda: "walrus" in str(broker.heard))
        hear(PrivacySet(8, True, True))
        page.evaluate("scrollTo(0, 0)")
        in_view(page, "#private", "private")
        assert page.is_hidden("#spelling")

        hear(ForgetMessage(LONG), Forgotten(9), Alarm(10, "call"))
        reads(page, "#latest", f"Why? — {WORDS['question_forgotten']}")
        in_view(page, "#answer")
        assert "walrus" not in page.text_content("main")
        until(lambda: broker.latest("alarm") == "alarm")
    assert "walrus" not in "".join(path.read_text() for path in (tmp_path / "history").iterdir())
    selected = [json.loads(text)["item"] for topic, text in broker.heard if topic.endswith("/selection")]
    assert selected == ["spell", "speak"] and "quagga" not in str(broker.heard)
    assert broker.latest("latest") == "forget"
