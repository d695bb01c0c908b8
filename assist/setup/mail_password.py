"""Keeps the mail account's password out of the settings' text, and away from any other server."""

import json
from dataclasses import replace

from assist.errors import REFUSALS, UsageError
from assist.profile.profile import usable_settings
from assist.profile.settings_file import with_value
from assist.settings import MailSettings

MASK = "********"


def masked(text: str, stored: MailSettings) -> str:
    """The text without the password. Text that cannot be parsed is searched for the `stored` one."""
    try:
        password = usable_settings(text, "").mail.password
    except REFUSALS:
        escaped = json.dumps(stored.password, ensure_ascii=False)[1:-1]
        return text.replace(escaped, MASK).replace(stored.password, MASK) if stored.password else text
    return text if password in ("", MASK) else with_value(text, "mail.password", MASK)


def unmasked(text: str, stored: MailSettings) -> str:
    """The text with the `stored` password again. It is refused if it would then go anywhere else."""
    mail = usable_settings(text, "the settings").mail
    if mail.password != MASK:
        return text
    if replace(mail, password=stored.password) != stored:
        raise needs_password()
    return with_value(text, "mail.password", stored.password)


def needs_password() -> UsageError:
    """The refusal of an account that comes without a password of its own."""
    return UsageError(
        "Give the password too. The stored one is used only with its own address and servers.",
        cause="mail_needs_password",
    )
