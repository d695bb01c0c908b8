"""Makes a letter into an e-mail, and hands it to the SMTP server."""

import re
import smtplib
import socket
from collections.abc import Callable, Sequence
from email.charset import QP, Charset
from email.header import Header
from email.message import Message
from email.utils import formataddr, formatdate, make_msgid

from assist.mail.providers import MailError

# A server may scan a letter before it answers the final dot. To give up sooner would leave it in doubt.
VERDICT_TIMEOUT_S = 300.0


def new_message_id(address: str) -> str:
    """One that nobody can guess, under the sender's own domain."""
    return make_msgid(domain=address.rpartition("@")[2] or "blinkspeak.invalid")


def compose(
    sender: tuple[str, str],
    recipient: tuple[str, str],
    subject: str,
    text: str,
    message_id: str,
    references: Sequence[str] = (),
) -> bytes:
    """The e-mail, in ASCII. A person is a name and an address. `references` end with the one answered."""
    message = Message()
    message["From"] = formataddr((_one_line(sender[0]), sender[1]))
    message["To"] = formataddr((_one_line(recipient[0]), recipient[1]))
    subject = _one_line(subject)
    message["Subject"] = Header(subject, "ascii" if subject.isascii() else "utf-8", header_name="Subject")  # type: ignore[assignment]
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = message_id
    if references:
        message["In-Reply-To"] = references[-1]
        message["References"] = " ".join(references)
    charset = Charset("utf-8")
    charset.body_encoding = QP
    message.set_payload(f"{text}\n", charset)
    return message.as_bytes(policy=message.policy.clone(linesep="\r\n"))


def _one_line(text: str) -> str:
    """A reader would decode whatever begins with =? into other text."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split()).replace("=?", "= ?")[:200]


def hand_over(
    smtp: smtplib.SMTP, sender: str, recipient: str, data: bytes, commit: Callable[[], None]
) -> int:
    """Gives the server's code for this letter: 2xx is taken, 4xx is to be tried later, and 5xx is refused.

    `commit` is called just before the final dot. A break before it has surely delivered nothing.
    """
    code, _ = smtp.mail(sender)
    if code >= 500:
        raise MailError(
            f"The mail server sends nothing from this address (code {code}). Check the account.",
            cause="mail_sender_refused",
        )
    if code < 400:
        code, _ = smtp.rcpt(recipient)
    if code < 400:
        code, _ = smtp.docmd("DATA")
    if code != 354:
        return code if code >= 400 else 451  # A server that is out of step has taken nothing.
    smtp.send(re.sub(rb"(?m)^\.", b"..", data))
    assert smtp.sock
    smtp.sock.settimeout(VERDICT_TIMEOUT_S)
    # The system would hold so short a packet back, and so lengthen the moment of doubt.
    smtp.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    commit()
    smtp.send(b".\r\n")
    code, _ = smtp.getreply()
    return code
