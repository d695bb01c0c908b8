"""Answers the requests of the screen "Privacy". No request can give or change the patient's answer."""

from typing import Any

from assist.profile.privacy import load_privacy
from assist.profile.profile import Profile
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.states import PageRequest

_ANSWERS = {None: "unanswered", True: "yes", False: "no"}  # Each is a key of [privacy] in the language files.
Json = dict[str, Any]


class PrivacyScreen:
    """What one profile keeps, and whether its patient lets the phones show their drafts."""

    def __init__(self, profile: Profile, driver: JobDriver) -> None:
        self._profile = profile
        self._driver = driver

    def privacy(self, _: Json) -> Json:
        """The patient's `answer`, and the `folder` in which all is kept."""
        folder = self._profile.folder
        return {"answer": _ANSWERS[load_privacy(folder).shows_drafts], "folder": str(folder.absolute())}

    def ask_consent(self, _: Json) -> Json:
        """Put the question in the patient's window, which is opened for it if no session runs."""
        self._driver.request(PageRequest.ASK_CONSENT)
        return {}
