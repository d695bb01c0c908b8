"""Judges a mail by its headers: who sent it, and whether the server or its own program marks it."""

import re
from collections.abc import Iterable
from email.message import Message
from email.utils import getaddresses

_SPAM_HEADERS = {
    "X-Spam-Flag": "yes|true",
    "X-Spam-Status": "yes",
    "X-Spam": "yes|true",
    "X-UI-Filterresults": "junk",  # GMX and WEB.DE
    "Received-SPF": "fail|softfail",
}
_SPAM_FLAGS = {b"$junk", b"junk", b"$phishing"}
_AUTOMATIC_HEADERS = {
    "Auto-Submitted": "auto",
    "Precedence": "auto_reply|bulk|junk",
    "X-Autoreply": "",
    "X-Autorespond": "",
    "Content-Type": "multipart/report",  # a receipt or a bounce
}


def sender_of(headers: Message) -> str:
    """The one address in the one From, in small letters, or else nothing. A name counts for nothing."""
    values = _values(headers, "From")
    if len(values) != 1:
        return ""
    # Outlook leaves the comma of "Novak, Anna" unquoted, which makes a first entry with no address.
    addresses = [address for _, address in getaddresses(values) if "@" in address]
    return addresses[0].lower() if len(addresses) == 1 else ""


def is_automatic(headers: Message) -> bool:
    """Whether a program wrote it, as with "I am on holiday"."""
    return _has_any(headers, _AUTOMATIC_HEADERS)


def is_distrusted(headers: Message, flags: Iterable[bytes], sender: str) -> bool:
    """A sender can write such headers too. So each can count against a mail, and none can excuse another."""
    domain = sender.rpartition("@")[2]
    return (
        _has_any(headers, _SPAM_HEADERS)
        or any(flag.lower() in _SPAM_FLAGS for flag in flags)
        or any(_reports_failure(value, domain) for value in _values(headers, "Authentication-Results"))
    )


def _reports_failure(header: str, domain: str) -> bool:
    """Forwarding breaks one check of an honest letter, so a pass for the sender's domain outweighs it."""
    if len(header) > 4000:  # No server writes so much, and it would take long to read.
        return True
    # Comments and quoted strings may hold words of the sender's choosing.
    header = re.sub(r'"(\\.|[^"\\])*+"', "", header.lower())
    for _ in range(3):
        header = re.sub(r"\([^()]*\)", " ", header)
    results = re.findall(r"(?:^|;) *(spf|dkim|dmarc|compauth) *= *(\w+)([^;]*)", header)
    failed = {method for method, verdict, _ in results if verdict in ("fail", "softfail")}
    own_domain = re.compile(rf"\b(header\.[di]|smtp\.mailfrom)=(\S*[@.])?{re.escape(domain)}( |$)")
    is_vouched_for = any(
        verdict == "pass" and (method == "dmarc" or own_domain.search(details))
        for method, verdict, details in results
    )
    return bool(failed & {"dmarc", "compauth"} or (failed and not is_vouched_for))


def _has_any(headers: Message, beginnings: dict[str, str]) -> bool:
    return any(
        re.match(beginning, value, re.IGNORECASE)
        for name, beginning in beginnings.items()
        for value in _values(headers, name)
    )


def _values(headers: Message, name: str) -> list[str]:
    return [" ".join(str(value).split()) for value in headers.get_all(name, [])]
