"""Logs in to the account's servers, only ever over verified TLS, and gives each failure a cause."""

import base64
import re
import smtplib
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from imapclient import IMAPClient
from imapclient.exceptions import CapabilityError, IMAPClientAbortError, IMAPClientError, LoginError

from assist.mail.providers import MailError, with_servers
from assist.settings import MailSettings
from assist.web.certificates import describe_untrusted, tls_context

TIMEOUT_S = 20.0  # A server that is silent for so long counts as away.
LONGEST_S = 600.0  # One that answers drop by drop is hung up on after this.
_STARTTLS_PORTS = (25, 143, 587)
_OWN_NAME = "[127.0.0.1]"  # It goes into each letter's headers, where the computer's name has no business.
Client = TypeVar("Client")


@contextmanager
def smtp_connection(mail: MailSettings, longest_s: float = LONGEST_S) -> Iterator[smtplib.SMTP]:
    """Logged in. Whatever goes wrong with the server, in the block too, raises MailError."""
    mail = with_servers(mail)
    host, port = _host_and_port(mail.smtp_server, 587)
    timeout_s = min(TIMEOUT_S, longest_s)
    with _explained(host):
        smtp = _connect(
            port,
            lambda: smtplib.SMTP_SSL(host, port, _OWN_NAME, timeout=timeout_s, context=tls_context()),
            lambda: smtplib.SMTP(host, port, _OWN_NAME, timeout=timeout_s),
        )
        with closing(smtp), _hanging_up(lambda: smtp.sock, longest_s):
            if not isinstance(smtp, smtplib.SMTP_SSL):
                smtp.starttls(context=tls_context())
            _log_in(smtp, mail)
            yield smtp
            with suppress(OSError):
                smtp.quit()


def _log_in(smtp: smtplib.SMTP, mail: MailSettings) -> None:
    """smtplib's own login takes only ASCII, and tries a wrong password once with each mechanism."""

    def encoded(text: str) -> str:
        return base64.b64encode(text.encode()).decode()

    smtp.ehlo_or_helo_if_needed()
    if "PLAIN" in smtp.esmtp_features.get("auth", "").upper().split():
        lines = ["AUTH PLAIN " + encoded(f"\0{mail.username}\0{mail.password}")]
    else:
        lines = ["AUTH LOGIN", encoded(mail.username), encoded(mail.password)]
    for line in lines:
        code, _ = smtp.docmd(line)
        if code != 334:
            break
    if code != 235:
        raise _wrong_password() if code >= 500 else busy()


@contextmanager
def imap_connection(mail: MailSettings, longest_s: float = LONGEST_S) -> Iterator[IMAPClient]:
    """Logged in. Whatever goes wrong with the server, in the block too, raises MailError."""
    mail = with_servers(mail)
    host, port = _host_and_port(mail.imap_server, 993)
    timeout_s = min(TIMEOUT_S, longest_s)
    with _explained(host):
        imap = _connect(
            port,
            lambda: IMAPClient(host, port, ssl_context=tls_context(), timeout=timeout_s),
            lambda: IMAPClient(host, port, ssl=False, timeout=timeout_s),
        )
        with _hanging_up(imap.socket, longest_s), imap:
            if not imap.ssl:
                imap.starttls(tls_context())
            log_in = imap.login if (mail.username + mail.password).isascii() else imap.plain_login
            log_in(mail.username, mail.password)
            yield imap


def _host_and_port(server: str, usual_port: int) -> tuple[str, int]:
    host, _, port = server.partition(":")
    return host, int(port or usual_port)


def _connect(port: int, with_tls: Callable[[], Client], for_starttls: Callable[[], Client]) -> Client:
    """A server on an unusual port shows that it wants STARTTLS by greeting in the clear."""
    if port in _STARTTLS_PORTS:
        return for_starttls()
    try:
        return with_tls()
    except ssl.SSLError as error:
        if error.reason not in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
            raise
    return for_starttls()


@contextmanager
def _hanging_up(connected: Callable[[], socket.socket | None], after_s: float) -> Iterator[None]:
    def hang_up() -> None:
        with suppress(OSError):
            if sock := connected():
                # SSLSocket's own method would leave a socket that writes in the clear.
                socket.socket.shutdown(sock, socket.SHUT_RDWR)

    timer = threading.Timer(after_s, hang_up)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def _explained(host: str) -> Iterator[None]:
    """The library's error is left out of the chain, since it holds the server's own words."""
    try:
        yield
    except ssl.SSLCertVerificationError as error:
        raise MailError(
            f"The mail server {host} {describe_untrusted(error)}.", cause="mail_certificate"
        ) from None
    except (smtplib.SMTPNotSupportedError, CapabilityError):
        raise MailError(
            f"The mail server {host} offers no encryption, so it was not given the password. Check its port.",
            cause="mail_no_tls",
        ) from None
    except LoginError as error:
        # IMAPClient raises this also when the connection breaks during the login.
        is_broken = isinstance(error.__context__, IMAPClientAbortError)
        raise (_unreachable(host) if is_broken else _login_refusal(str(error))) from None
    except smtplib.SMTPResponseException:
        raise busy() from None
    except (OSError, UnicodeError, IMAPClientError):
        raise _unreachable(host) from None


def _login_refusal(words: str) -> MailError:
    if re.search(r"(?i)\[(UNAVAILABLE|INUSE|LIMIT|SERVERBUG)\]|too many|try again later", words):
        return busy()
    if re.search(r"(?i)\bIMAP\b", words) and re.search("(?i)enable|disabled", words):
        return imap_off()
    return _wrong_password()


def imap_off() -> MailError:
    """The account is good, but may not be read by a program."""
    return MailError(
        "The mail cannot be fetched. Switch on IMAP in the settings on the provider's website.",
        cause="mail_imap_off",
    )


def _wrong_password() -> MailError:
    return MailError(
        "The mail server refuses the address or its password. Enter a new app password in set-up.",
        cause="mail_password",
    )


def busy() -> MailError:
    """The server has said "not now"."""
    return MailError("The mail server takes nothing just now. It may later.", cause="mail_busy")


def _unreachable(host: str) -> MailError:
    return MailError(
        f"The mail server {host} cannot be reached. Check the network.", cause="mail_unreachable"
    )


def is_among_newest(imap: IMAPClient, folder: str, message_id: str) -> bool:
    """Whether the folder's last 50 mails include this one. A server's own search may lag behind."""
    count = imap.select_folder(folder, readonly=True)[b"EXISTS"]
    uids = imap.search(f"{max(1, count - 49)}:*") if count else []
    fetched = imap.fetch(uids, ["BODY.PEEK[HEADER.FIELDS (MESSAGE-ID)]"])
    return any(message_id.encode() in section_of(parts) for parts in fetched.values())


def section_of(fetched: dict[bytes, object]) -> bytes:
    """The one section that was asked for. Servers differ in how they spell its name back."""
    found = (value for name, value in fetched.items() if name.startswith(b"BODY["))
    return next((value for value in found if isinstance(value, bytes)), b"")
