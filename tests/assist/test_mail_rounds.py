"""Sending and fetching, against a real Dovecot and a real aiosmtpd."""

import base64
import itertools
import queue
import smtplib
import socket
import threading
from contextlib import closing, suppress
from dataclasses import replace

import pytest
from PIL import Image
from testbed.bedside import free_port
from testbed.mail_servers import letter

from assist.conversation.mailbox import LetterState, Mailbox, Person
from assist.conversation.orders import MarkRead, Post
from assist.events import Warned
from assist.mail import courier, fetching, store
from assist.mail.connections import imap_connection
from assist.mail.courier import Courier
from assist.mail.outgoing import LONGEST_WAIT_S, Stage
from assist.mail.post_office import PostOffice, outgoing_letter
from assist.mail.store import LetterStore
from assist.profile.stored_files import ERASED
from assist.settings import Correspondent, Settings
from stimulus.language import Language
from tests.mail_servers import mail_servers  # noqa: F401

pytestmark = pytest.mark.live
ANNA = "anna@far.test"
BOB = "bob@far.test"
ENGLISH = Language()
_accounts = itertools.count()


class Home:
    """A profile with a fresh account, whose rounds a test makes one by one, on a clock of its own."""

    def __init__(self, servers, folder):
        self.servers = servers
        self.folder = folder
        self.address = f"jan{next(_accounts)}@home.test"
        self.settings = Settings(
            name="Jan", mail=servers.account(self.address), people={"Anna": Correspondent(ANNA)}
        )
        self.store = LetterStore(folder)
        self.warnings = []
        self.now_s = 0.0
        self.restart()

    def restart(self, **changes):
        self.settings = replace(self.settings, **changes)
        self.courier = Courier(self.store, self.settings, self.warnings.append, lambda: None)

    def post(self, text="Hello.", letter_id="a", address=ANNA):
        with self.store.changing() as contents:
            contents.add(outgoing_letter(Post(letter_id, address, text), contents, self.settings))

    def go_round(self, after_s=60):
        self.now_s += after_s
        self.courier.go_round(self.now_s)

    def stages(self):
        return [each.stage for each in self.store.read().letters if each.stage]

    def fetched(self):
        self.go_round()
        return [each.text for each in self.store.read().letters if not each.stage]

    def causes(self):
        return [warning.cause for warning in self.warnings]

    def receive(self, message, **keywords):
        message = letter(ANNA, self.address, message) if isinstance(message, str) else message
        self.servers.deliver(self.address, message, **keywords)


@pytest.fixture
def servers(mail_servers):  # noqa: F811
    for each in (mail_servers.replies, mail_servers.logins, mail_servers.sent):
        each.clear()
    mail_servers.files_sent = False
    return mail_servers


@pytest.fixture
def home(servers, tmp_path):
    return Home(servers, tmp_path)


def test_a_letter_goes_once_and_its_text_and_names_stay_text(home, servers):
    name = 'Nováková, "Anna"\r\nBcc: spy@far.test'
    home.restart(name="=?utf-8?q?x?= <x@y.z>", people={name: Correspondent(ANNA)}, language="cs")
    text = "Milá Anno,\n.\n.tečka\nFrom me. " + "Dlouhý řádek. " * 140 + "Konec."
    home.post(text)
    home.go_round()
    home.post(text)
    home.go_round()
    (sent,) = servers.sent
    assert sent.get_content().replace("\r\n", "\n") == f"{text}\n"
    assert [(each.display_name, each.addr_spec) for each in sent["To"].addresses] == [
        (" ".join(name.split()), ANNA)
    ]
    assert [each.addr_spec for each in sent["From"].addresses] == [home.address]
    assert (sent["Bcc"], sent["Subject"]) == (None, Language("cs").text("letter_subject"))
    assert (home.stages(), home.warnings) == ([Stage.SENT], [])
    assert home.store.path.stat().st_mode & 0o077 == 0


def test_an_answer_joins_the_thread(home, servers):
    home.post()
    home.go_round()
    history = "From: Jan\nSent: today\nSubject: Hi\n\nHello. How are you?"
    servers.write(
        ANNA, home.address, history, Subject="A letter for you", In_Reply_To=servers.sent[0]["Message-ID"]
    )
    assert home.fetched() == ["How are you?"]
    home.post("Well.", "b")
    home.go_round()
    first, second = servers.sent
    reply_id = home.store.read().letters[1].message_id
    assert second["Subject"] == "Re: A letter for you"
    assert (second["In-Reply-To"], second["References"].split()) == (
        reply_id,
        [first["Message-ID"], reply_id],
    )


def test_after_a_day_with_no_network_it_goes_once_and_the_carer_was_told_once(home, servers):
    working = home.settings.mail
    nowhere = f"127.0.0.1:{free_port()}"
    home.restart(mail=replace(working, smtp_server=nowhere, imap_server=nowhere))
    home.post("A secret.")
    home.go_round()
    home.go_round(300)
    assert home.warnings == []
    for _ in range(24):
        home.go_round(3600)
    assert home.causes() == ["mail_unreachable"]
    assert home.store.status() == store.MailStatus("mail_unreachable", 1)
    home.restart(mail=working)
    home.go_round()
    assert (len(servers.sent), home.store.status()) == (1, store.MailStatus("", 0))


def test_a_wrong_password_waits_and_is_seldom_tried(home, servers):
    home.restart(mail=replace(home.settings.mail, password="mistaken"))
    home.post()
    for _ in range(59):
        home.go_round(60)
    assert (servers.logins, home.stages(), home.causes()) == ([False] * 2, [Stage.WAITING], ["mail_password"])
    assert "mistaken" not in repr(home.warnings) + home.store.path.read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "reply", "stage", "sent_in_the_end"),
    [
        ("MAIL", "451 Later", Stage.WAITING, 1),
        ("MAIL", "550 Blocked account", Stage.WAITING, 1),
        ("RCPT", "450 Later", Stage.WAITING, 1),
        ("RCPT", "550 No such person", Stage.REFUSED, 0),
        ("DATA", "452 Later", Stage.WAITING, 1),
        ("DATA", "554 Spam", Stage.REFUSED, 0),
        ("DATA", "", Stage.UNSURE, 1),
    ],
)
def test_each_answer_of_the_server(home, servers, command, reply, stage, sent_in_the_end):
    servers.replies[command] = reply
    home.post()
    home.go_round()
    assert home.stages() == [stage]
    servers.replies.clear()
    home.go_round(3600)
    assert len(servers.sent) == sent_in_the_end
    told = {Stage.REFUSED: ["letter_refused"], Stage.UNSURE: ["letter_unsure"]}
    assert [cause for cause in home.causes() if cause != "mail_sender_refused"] == told.get(stage, [])


@pytest.mark.parametrize("files_sent", [True, False])
def test_a_doubt_is_settled_by_the_sent_folder_or_by_an_answer(home, servers, files_sent):
    servers.replies["DATA"] = ""
    servers.files_sent = files_sent
    home.post()
    home.go_round()
    if not files_sent:
        servers.reply(servers.sent[0], "Thanks.")
        home.go_round()
    assert (home.stages(), len(servers.sent)) == ([Stage.SENT], 1)
    assert home.causes() == ([] if files_sent else ["letter_unsure"])


class Killed(BaseException):
    pass


def survives_a_round(home, writes):
    """After so many writes, nothing more reaches the server or the disk, as if the process had died."""
    count = itertools.count()

    def dying(write):
        def write_unless_dead(*args):
            if next(count) >= writes:
                raise Killed
            return write(*args)

        return write_unless_dead

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        patch.setattr(smtplib.SMTP, "send", dying(smtplib.SMTP.send))
        patch.setattr(store, "write_atomically", dying(store.write_atomically))
        home.go_round()
        return True
    return False


def test_a_crash_at_any_step_never_sends_twice_nor_loses_a_letter_unseen(home, servers):
    outcomes = []
    for writes in itertools.count():
        home.post(f"Letter {writes}", str(writes))
        has_survived = survives_a_round(home, writes)
        home.restart()
        home.go_round()
        copies = sum(sent.get_content().strip() == f"Letter {writes}" for sent in servers.sent)
        outcomes.append((home.stages()[-1], copies))
        if has_survived:
            break
    in_doubt = [(Stage.UNSURE, 0), (Stage.UNSURE, 1)]  # Just before the dot, and just after it.
    assert [outcome for outcome in outcomes if outcome != (Stage.SENT, 1)] == in_doubt


def test_two_couriers_on_one_profile_send_each_letter_once(home, servers):
    for number in range(4):
        home.post(f"Letter {number}", str(number))
    couriers = [
        Courier(LetterStore(home.folder), home.settings, home.warnings.append, bool) for _ in range(2)
    ]
    threads = [threading.Thread(target=each.go_round, args=(0.0,)) for each in couriers]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [sent.get_content().strip() for sent in servers.sent] == [
        f"Letter {number}" for number in range(4)
    ]
    assert (home.stages(), home.warnings) == ([Stage.SENT] * 4, [])


def test_nothing_leaves_if_its_mark_cannot_be_stored(home, servers, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    home.post()
    with monkeypatch.context() as patch:
        patch.setattr(store, "write_atomically", full)
        home.go_round()
    assert (servers.sent, home.stages(), home.causes()) == ([], [Stage.WAITING], ["letters_unstored"])
    home.go_round()
    assert len(servers.sent) == 1


def test_a_letter_is_given_up_if_its_person_is_unlisted_or_it_is_put_off_for_weeks(home, servers):
    home.post(address=BOB)
    home.post(letter_id="b")
    with home.store.changing() as contents:
        contents.letters[1].at -= LONGEST_WAIT_S
    servers.replies["RCPT"] = "450 Later"
    home.go_round()
    assert (home.stages(), servers.sent) == ([Stage.REFUSED] * 2, [])


@pytest.mark.parametrize(("action", "stage"), [("failed", Stage.REFUSED), ("delayed", Stage.SENT)])
def test_a_bounce_refuses_its_own_letter_and_is_not_shown(home, servers, action, stage):
    home.post()
    home.post(letter_id="b")
    home.go_round()
    report = (
        "From: MAILER-DAEMON@far.test\n"
        "Content-Type: multipart/report; report-type=delivery-status; boundary=b\n\n"
        f"--b\nContent-Type: message/delivery-status\n\nFinal-Recipient: rfc822; {ANNA}\nAction: {action}\n\n"
        f"--b\nContent-Type: message/rfc822\n\n{servers.sent[1]}\n--b--\n"
    )
    home.receive(report.encode())
    assert (home.fetched(), home.stages()) == ([], [Stage.SENT, stage])


def test_only_a_listed_persons_own_letters_are_shown_and_the_inbox_is_left_as_it_was(home, servers):
    home.go_round()
    servers.write("Anna <ANNA@Far.Test>", home.address, "Mine.", Subject="Grüße aus Brünn")
    servers.write(f'"{ANNA}" <{BOB}>', home.address, "A stranger's.")
    servers.write(f"x{ANNA}", home.address, "A stranger's.")
    servers.write(ANNA, home.address, "Forged.", Authentication_Results="mx; dmarc=fail")
    servers.write(ANNA, home.address, "Away.", Auto_Submitted="auto-replied")
    home.receive("Junk.", folder=".Junk")
    assert home.fetched() == home.fetched() == ["Grüße aus Brünn\n\nMine."]
    assert home.causes() == ["letter_distrusted"]
    with imap_connection(home.settings.mail) as imap:
        imap.select_folder("INBOX", readonly=True)
        assert len(imap.search("UNSEEN")) == 5


def test_no_attachment_is_downloaded_and_a_huge_text_is_cut_short(home, monkeypatch):
    with_photo = letter(ANNA, home.address, "Look.")
    with_photo.add_alternative("<p>Look.</p><img src='cid:1'>", subtype="html")
    with_photo.add_attachment(b"PHOTO" * 200_000, "image", "jpeg", filename="a.jpg")
    with_photo.add_attachment("A file's text.", filename="a.txt")
    huge_html = letter(ANNA, home.address, "Plain.")
    huge_html.add_alternative(f"<img src='data:{'A' * 300_000}'>Plain.", subtype="html")
    odd = f"From: {ANNA}\nSubject: =?x?b?=?=\nContent-Type: multipart/mixed; boundary=lost\n\nText".encode()
    for message in (with_photo, huge_html, "word\n" * 200_000, odd, "The last."):
        home.receive(message)
    downloads = []
    section_of = fetching.section_of
    monkeypatch.setattr(
        fetching, "section_of", lambda parts: downloads.append(section_of(parts)) or downloads[-1]
    )
    photo, plain, huge, _, last = home.fetched()
    assert (photo, plain, last) == (f"Look.\n\n{ENGLISH.text('letter_attachment')}", "Plain.", "The last.")
    assert huge.endswith(f"word…\n\n{ENGLISH.text('letter_cut')}")
    assert 3900 < len(huge) < 4100
    assert not any(base64.b64encode(b"PHOTO" * 3) in data or b"file's" in data for data in downloads)
    assert max(map(len, downloads)) == fetching.MOST_TEXT_BYTES


def test_no_letter_comes_twice_nor_again_once_it_is_erased(home, servers):
    twice = letter(ANNA, home.address, "Twice.")
    for message in (twice, twice, f"From: {ANNA}\n\nNo id.".encode()):
        home.receive(message)
    assert home.fetched() == ["Twice.", "No id."]
    home.post("Unsent.")
    assert home.store.erase() == 3
    assert not any(
        b"Twice" in path.read_bytes() or b"Unsent" in path.read_bytes() for path in home.folder.iterdir()
    )

    inbox = home.store.read().bookmark.inbox
    for path in servers.maildir(home.address).glob("dovecot*"):  # The mails are numbered afresh.
        if "uidvalidity" not in path.name:
            path.unlink()
    home.receive("New.")
    home.post("Unsent.")
    assert (home.fetched(), servers.sent) == (["New."], [])
    assert home.store.read().bookmark.inbox != inbox

    (home.folder / ERASED).touch()
    home.store.path.unlink()
    assert home.fetched() == []


def test_a_person_who_is_listed_later_has_their_recent_letters_shown(home):
    home.receive(letter(BOB, home.address, "Last year."), age_s=365 * 86400)
    home.receive(letter(BOB, home.address, "Read elsewhere."), seen=True)
    home.receive(letter(BOB, home.address, "Unread."))
    assert home.fetched() == []
    home.restart(people={"Bob": Correspondent(BOB)})
    home.go_round()
    found = {each.text: each.is_read for each in home.store.read().letters}
    assert found == {"Read elsewhere.": True, "Unread.": False}


def test_a_fault_in_the_program_is_told_without_its_words(home, monkeypatch):
    monkeypatch.setattr(courier, "fetch", lambda *_: int("A secret."))
    home.go_round()
    assert home.causes() == ["mail_failed"]
    assert "secret" not in repr(home.warnings)


class Session:
    """Stands where the session's loop does."""

    def __init__(self, folder, settings):
        self.inbox = queue.SimpleQueue()
        self.office = PostOffice(folder, settings, self.inbox.put)
        self.close = self.office.close
        self.causes = []

    def until(self, condition):
        while True:
            message = self.inbox.get(timeout=30)
            if isinstance(message, Warned):
                self.causes.append(message.cause)
            elif condition(message):
                return message


def states(mailbox):
    return [each.state for each in mailbox.letters]


def test_a_session_posts_reads_and_follows_a_change_of_people(home, servers):
    home.store.path.write_bytes(bytes(100))
    Image.new("RGB", (8, 8)).save(home.folder / "bob.png")
    home.receive(letter(BOB, home.address, "From Bob."))
    with closing(Session(home.folder, home.settings)) as session:
        assert session.until(bool) == Mailbox((Person("Anna", ANNA),))
        for _ in range(2):
            session.office.take(Post("a", ANNA, "Hello."))
        session.until(lambda mailbox: states(mailbox) == [LetterState.SENT])
        session.office.apply(replace(home.settings, people={"Bob": Correspondent(BOB, "bob.png")}))
        mailbox = session.until(lambda mailbox: LetterState.NEW in states(mailbox))
        assert mailbox.people == (Person("Bob", BOB, (home.folder / "bob.png").read_bytes()),)
        session.office.take(MarkRead(mailbox.letters[1].id))
        session.until(lambda mailbox: states(mailbox) == [LetterState.SENT, LetterState.READ])
        session.office.apply(home.settings)
        session.until(lambda mailbox: states(mailbox) == [LetterState.SENT])
    assert (len(servers.sent), session.causes) == (1, ["letters_damaged"])


def test_a_server_that_hangs_holds_up_neither_the_storing_nor_the_end(home):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        mail = replace(home.settings.mail, imap_server=f"127.0.0.1:{silent.getsockname()[1]}")
        with closing(Session(home.folder, replace(home.settings, mail=mail))) as session:
            connection, _ = silent.accept()
            session.office.take(Post("a", ANNA, "Hello."))
            session.until(lambda mailbox: states(mailbox) == [LetterState.WAITING])
        with connection:
            connection.recv(10_000)
            connection.setblocking(False)
            with pytest.raises(BlockingIOError):  # The other end is still waiting.
                connection.recv(1)


def test_with_no_account_nobody_is_offered_and_no_file_is_made(tmp_path):
    with closing(Session(tmp_path, Settings(people={"Anna": Correspondent(ANNA)}))) as session:
        assert session.until(bool) == Mailbox()
    assert list(tmp_path.iterdir()) == []


def test_only_the_newest_letters_are_kept_but_all_that_wait(home, monkeypatch):
    monkeypatch.setattr(store, "MOST_LETTERS", 2)
    for name in "abc":
        home.post(letter_id=name)
    home.go_round()
    home.post(letter_id="d")
    home.post(letter_id="a")
    assert [each.id for each in home.store.read().letters] == ["c", "d"]
    assert len(home.servers.sent) == 3


def test_a_newer_versions_file_is_left_alone(home):
    home.store.path.write_text('{"version": 2}')
    home.go_round()
    assert (home.causes(), home.store.path.read_text()) == (["letters_unstored"], '{"version": 2}')
