"""A real Dovecot and a real aiosmtpd on loopback, with verified TLS. What is sent lands in the inboxes."""

import asyncio
import email
import email.policy
import grp
import itertools
import logging
import os
import pwd
import shutil
import socket
import ssl
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from email.message import EmailMessage
from email.utils import make_msgid
from pathlib import Path
from typing import Any, Self

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, Session

from assist.settings import MailSettings
from assist.web.certificates import tls_context
from testbed.bedside import free_port, until

PASSWORD = "qwerasdfzxcvtyui"
_DOVECOT = """
base_dir = {folder}/run
state_dir = {folder}/run
log_path = {folder}/log
protocols = imap
listen = 127.0.0.1
ssl = required
ssl_cert = <{folder}/certificate
ssl_key = <{folder}/key
auth_failure_delay = 0
auth_username_chars =
default_login_user = {login_user}
default_internal_user = {user}
default_internal_group = {group}
first_valid_uid = 1
mail_location = maildir:{folder}/mail/%Lu
mail_fsync = never
passdb {{
  driver = passwd-file
  args = {folder}/passwords/%Ln@%Ld
  default_fields = nodelay=y
}}
userdb {{
  driver = static
  args = uid={user} gid={group}
}}
namespace inbox {{
  inbox = yes
  mailbox Sent {{
    auto = create
    special_use = \\Sent
  }}
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  service_count = 0
  inet_listener imap {{
    port = {starttls_port}
  }}
  inet_listener imaps {{
    port = {port}
  }}
}}
"""


class MailServers:
    """While they run, this process and those that it starts trust their certificate."""

    def __init__(self) -> None:
        self.sent = []  # Each letter that the SMTP server has taken, as an EmailMessage.
        self.logins = []  # Whether each login by SMTP was right.
        # In place of "250 OK", by command: MAIL, RCPT or DATA. "" takes the letter, and then hangs up.
        self.replies = {}
        self.files_sent = False  # True: a copy goes to the sender's Sent folder, as at Gmail.
        self._passwords = {}
        self._numbers = itertools.count()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # Dovecot's sockets need a short path, and its users cannot enter pytest's folders.
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mail-")))
            self.folder.chmod(0o755)
            self._trust(stack)
            self._start_imap(stack)
            self._start_smtp(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _trust(self, stack: ExitStack) -> None:
        make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
        names = "-out certificate -subj /CN=mail -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(f"{make} {names}".split(), cwd=self.folder, check=True, capture_output=True)
        self.certificate = self.folder / "certificate"
        earlier = os.environ.get("SSL_CERT_FILE")
        os.environ["SSL_CERT_FILE"] = str(self.certificate)
        if earlier:
            stack.callback(os.environ.update, SSL_CERT_FILE=earlier)
        stack.callback(os.environ.pop, "SSL_CERT_FILE", None)
        tls_context.cache_clear()
        stack.callback(tls_context.cache_clear)

    def _start_imap(self, stack: ExitStack) -> None:
        is_root = os.getuid() == 0  # Dovecot keeps no mail as root.
        self._owner = pwd.getpwnam("dovecot") if is_root else pwd.getpwuid(os.getuid())
        self.imap_port = free_port()
        self.imap_starttls_port = until(lambda: (port := free_port()) != self.imap_port and port)
        (self.folder / "passwords").mkdir()
        (self.folder / "conf").write_text(
            _DOVECOT.format(
                folder=self.folder,
                user=self._owner.pw_name,
                group=grp.getgrgid(self._owner.pw_gid).gr_name,
                login_user="dovenull" if is_root else self._owner.pw_name,
                port=self.imap_port,
                starttls_port=self.imap_starttls_port,
            )
        )
        program = shutil.which("dovecot") or "/usr/sbin/dovecot"
        dovecot = stack.enter_context(subprocess.Popen([program, "-F", "-c", self.folder / "conf"]))
        stack.callback(dovecot.terminate)
        until(self._imap_listens)

    def _imap_listens(self) -> bool:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.imap_starttls_port)):
            return True
        return False

    def _start_smtp(self, stack: ExitStack) -> None:
        logging.getLogger("mail.log").disabled = True
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate, self.folder / "key")
        loop = asyncio.new_event_loop()
        stack.callback(loop.close)

        def listen(implicit: ssl.SSLContext | None = None, **options: Any) -> int:
            def connection() -> SMTP:
                return SMTP(self, hostname="mail.test", authenticator=self._log_in, loop=loop, **options)

            server = loop.run_until_complete(loop.create_server(connection, "127.0.0.1", 0, ssl=implicit))
            stack.callback(server.close)
            return server.sockets[0].getsockname()[1]

        self.smtp_port = listen(context, auth_require_tls=False)  # aiosmtpd knows only of STARTTLS.
        self.smtp_starttls_port = listen(tls_context=context, require_starttls=True)
        self.smtp_plain_port = listen(auth_require_tls=False)  # It would take a password in the clear.
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(loop.call_soon_threadsafe, loop.stop)

    def _log_in(self, *arguments: Any) -> AuthResult:
        given = arguments[-1]
        is_right = self._passwords.get(given.login.decode().lower()) == given.password.decode()
        self.logins.append(is_right)
        return AuthResult(success=is_right, handled=False)

    async def handle_MAIL(self, _: SMTP, session: Session, envelope: Envelope, address: str, __: Any) -> str:
        reply = self.replies.get("MAIL", "250 OK") if session.authenticated else "530 5.7.0 Log in first"
        envelope.mail_from = address if reply == "250 OK" else None
        return reply

    async def handle_RCPT(self, _: SMTP, __: Session, envelope: Envelope, address: str, ___: Any) -> str:
        envelope.rcpt_tos.append(address)
        return self.replies.get("RCPT", "250 OK")

    async def handle_DATA(self, server: SMTP, _: Session, envelope: Envelope) -> str:
        if reply := self.replies.get("DATA"):
            return reply
        for address in envelope.rcpt_tos:
            self.deliver(address, envelope.content)
        if self.files_sent:
            self.deliver(envelope.mail_from, envelope.content, folder=".Sent")
        self.sent.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        if reply == "":
            server.transport.abort()
        return "250 OK"

    def account(
        self,
        address: str = "jan@home.test",
        password: str = PASSWORD,
        starttls: bool = False,
        imap: bool = True,
    ) -> MailSettings:
        """Makes an account, and gives its settings. Without `imap`, only the SMTP server knows it."""
        self._passwords[address.lower()] = password
        # Each has a file of its own, since Dovecot rereads a file only once a second.
        line = f"{address.lower()}:{{PLAIN}}{password}\n" if imap else ""
        (self.folder / "passwords" / address.lower()).write_text(line, "utf-8")
        self.maildir(address)
        imap_port = self.imap_starttls_port if starttls else self.imap_port
        smtp_port = self.smtp_starttls_port if starttls else self.smtp_port
        return MailSettings(address, password, f"127.0.0.1:{imap_port}", f"127.0.0.1:{smtp_port}")

    def maildir(self, address: str, folder: str = "") -> Path:
        """Where an address's inbox is kept, or a folder of it such as ".Junk"."""
        path = self.folder / "mail" / address.lower() / folder
        if not (path / "tmp").exists():
            for each in (
                self.folder / "mail" / address.lower(),
                path,
                path / "new",
                path / "cur",
                path / "tmp",
            ):
                each.mkdir(parents=True, exist_ok=True)
                os.chown(each, self._owner.pw_uid, self._owner.pw_gid)
        return path

    def deliver(
        self,
        address: str,
        message: bytes | EmailMessage,
        folder: str = "",
        seen: bool = False,
        age_s: float = 0,
    ) -> None:
        """Puts bytes or an EmailMessage in a mailbox, as the provider's own server would."""
        maildir = self.maildir(address, folder)
        name = f"{int(time.time())}.M{next(self._numbers):06}.test"
        draft = maildir / "tmp" / name
        draft.write_bytes(bytes(message))
        draft.chmod(0o644)
        os.utime(draft, (time.time() - age_s,) * 2)
        draft.rename(maildir / "cur" / f"{name}:2,S" if seen else maildir / "new" / name)

    def write(self, sender: str, to: str, text: str, **headers: str) -> None:
        """Delivers a plain letter. A header is given as `In_Reply_To="<...>"`."""
        self.deliver(to, letter(sender, to, text, **headers))

    def reply(self, sent: EmailMessage, text: str) -> None:
        """Answers one of `sent` as Gmail does, with the letter quoted beneath."""
        quoted = "".join(f"> {line}\n" for line in sent.get_content().splitlines())
        body = f"{text}\n\nOn Sat, Jan 2, 2027 at 10:15 AM {sent['From']} wrote:\n\n{quoted}"
        to = sent["From"].addresses[0].addr_spec
        self.write(sent["To"], to, body, Subject=f"Re: {sent['Subject']}", In_Reply_To=sent["Message-ID"])


def letter(sender: str, to: str, text: str, **headers: str) -> EmailMessage:
    """A plain letter, to which a test may add."""
    message = EmailMessage()
    for name, value in {
        "From": sender,
        "To": to,
        "Message_ID": make_msgid(domain="far.test"),
        **headers,
    }.items():
        message[name.replace("_", "-")] = value
    message.set_content(text)
    return message
