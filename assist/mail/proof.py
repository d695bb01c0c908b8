"""Proves an account with a test letter to itself."""

import time

from assist.mail.connections import imap_connection, imap_off, is_among_newest, smtp_connection
from assist.mail.providers import MailError
from assist.mail.sending import compose, hand_over, new_message_id
from assist.settings import MailSettings
from stimulus.language import Language

SENDING_S = 20.0
ARRIVAL_S = 30.0  # With the sending, a carer waits for less than a minute.


def prove(mail: MailSettings, language: Language) -> None:
    """Sends the letter by SMTP and finds it by IMAP, or raises a MailError that says what to do."""
    message_id = new_message_id(mail.address)
    itself = ("", mail.address)
    data = compose(
        itself, itself, language.text("letter_test_subject"), language.text("letter_test"), message_id
    )
    with smtp_connection(mail, SENDING_S) as smtp:
        code = hand_over(smtp, mail.address, mail.address, data, commit=lambda: None)
    if code // 100 != 2:
        raise MailError(
            f"The mail server did not take the test letter (code {code}).",
            cause="mail_busy" if code < 500 else "mail_sender_refused",
        )
    try:
        has_arrived = _await(mail, message_id)
    except MailError as error:
        if error.cause == "mail_password":  # The other server has just taken that password.
            raise imap_off() from None
        raise
    if not has_arrived:
        raise MailError(
            "The test letter was sent, but has not come to the inbox. Look in the spam folder.",
            cause="mail_not_arrived",
        )


def _await(mail: MailSettings, message_id: str) -> bool:
    deadline_s = time.monotonic() + ARRIVAL_S
    with imap_connection(mail, ARRIVAL_S + 5) as imap:
        while not is_among_newest(imap, "INBOX", message_id):
            if time.monotonic() > deadline_s:
                return False
            time.sleep(1)
    return True
