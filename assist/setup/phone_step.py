"""Answers the requests of the phone's step: the codes to scan, and the test call."""

import secrets
from typing import Any

from assist.errors import SessionError, UsageError
from assist.profile.profile import Profile
from assist.profile.running_session import Call, RunningSession, call_in
from assist.profile.settings_file import change_settings
from assist.setup.checklist import Checklist, Step
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.states import PageRequest
from assist.web.phone import Delivery, ntfy_app_link, ntfy_subscription
from assist.web.server import qr_code

PUSH_SERVICE = "https://ntfy.sh/"
TOPIC_BYTES = 12  # Whoever guesses the topic can read the alarms, so it has 96 random bits.
Json = dict[str, Any]


class PhoneStep:
    """The step is done when another device answers a test call, or the carer says that the app rang."""

    def __init__(self, profile: Profile, driver: JobDriver, checklist: Checklist) -> None:
        self._profile = profile
        self._driver = driver
        self._checklist = checklist
        # A session remembers its last test, which proves nothing once the way to the phone has changed.
        self._tested: tuple[RunningSession, str] | None = None

    def phone(self, body: Json) -> Json:
        """The codes to scan. They lead to a session's page, so one with no window is started if none runs.

        A page that is only `watching` starts nothing. Otherwise a forgotten tab would put practice in
        the place of a real session that has ended, and keep the next one out.
        """
        if self._change_how_the_phone_is_reached(body):
            # Pairing starts afresh, so that the codes are the new ones.
            self._driver.request(PageRequest.MAKE_WAY)
        self._driver.request(PageRequest.WATCH if body.get("watching") else PageRequest.PAIR)
        session = RunningSession.on(self._profile)
        if not session:
            return {"test": "ended"}
        view = session.ask("state")
        webhook = self._profile.settings().alarm_webhook
        test, delivery = (view["test"], view["delivery"]) if self._tested == (session, webhook) else ("", "")
        if test == "answered":
            self._checklist.tick(Step.PHONE)
        return {
            "code": qr_code(session.address(for_phone=True)),
            "here": session.address(),
            "test": test,
            "delivery": delivery,
            "calling": call_in(view) is Call.PATIENTS,
            "hook": bool(webhook),
            "push": describe_push(webhook),
        }

    def _change_how_the_phone_is_reached(self, body: Json) -> bool:
        """Gives whether any setting was changed."""
        settings = self._profile.settings()
        values: Json = {}
        if "lan" in body and body["lan"] != settings.page_lan:
            values["page_lan"] = bool(body["lan"])
        if body.get("push") and not settings.alarm_webhook:
            values["alarm_webhook"] = f"{PUSH_SERVICE}blinkspeak-{secrets.token_hex(TOPIC_BYTES)}"
        if values:
            change_settings(self._profile, values)
            self._tested = None
        return bool(values)

    def test_call(self, _: Json) -> Json:
        """Ring as the patient's call would. The step is done again once that has reached a phone."""
        session = RunningSession.on(self._profile)
        if not session:
            raise SessionError("The session is not running. Open this step again.", cause="test_ended")
        self._checklist.untick(Step.PHONE)
        session.ask("bedside/test", b"")
        self._tested = (session, self._profile.settings().alarm_webhook)
        return {}

    def it_rang(self, _: Json) -> Json:
        """The carer says that the test call rang the phone's app, which nothing here can see."""
        session = RunningSession.on(self._profile)
        webhook = self._profile.settings().alarm_webhook
        is_tested = self._tested == (session, webhook)
        if not (session and is_tested and session.ask("state")["delivery"] == Delivery.SENT):
            raise UsageError(
                "No test call has been sent to a phone's app. Send one first.", cause="no_test_call"
            )
        self._checklist.tick(Step.PHONE)
        if session.call() is Call.TEST:
            session.ask("answer", b"")
        return {}

    def unpair(self, _: Json) -> Json:
        """Replace the key that every paired phone holds."""
        session = RunningSession.on(self._profile)
        if session:
            session.ask("bedside/unpair", b"")
        else:
            self._profile.token(afresh=True)
        return {}


def describe_push(webhook: str) -> Json | None:
    """The `code` that opens ntfy on Android, and the `topic` and `server` to type on an iPhone."""
    subscription = ntfy_subscription(webhook)
    if not subscription:
        return None
    return {"code": qr_code(ntfy_app_link(webhook)), **subscription._asdict()}
