"""The set-up's screen for letters, against real mail servers on loopback. No real provider is ever called."""

import io
import json
from dataclasses import asdict, replace
from threading import Lock
from unittest.mock import Mock

import pytest
from PIL import Image
from testbed.mail_servers import PASSWORD

from assist.errors import UsageError
from assist.mail.outgoing import Stage
from assist.mail.providers import MailError, with_servers
from assist.mail.store import LetterStore, StoredLetter
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.settings import Correspondent, MailSettings
from assist.setup import letters_screen
from assist.setup.letters_screen import LettersScreen
from assist.setup.mail_password import MASK
from assist.setup.settings_editor import SettingsEditor
from tests.mail_servers import mail_servers  # noqa: F401
from tests.runner import browser, look_at, press

ACCOUNT = MailSettings("jan@home.test", 'se"cr\\et-4711', "127.0.0.1:1", "127.0.0.1:2")


@pytest.fixture
def proved(monkeypatch):
    """Each account that would have been given a test letter."""
    accounts = []
    monkeypatch.setattr(letters_screen, "prove", lambda mail, _: accounts.append(with_servers(mail)))
    return accounts


@pytest.fixture
def screen(proved):
    return LettersScreen(Profile(), Lock())


def save_account(screen, mail):
    return screen.save_account({"fields": asdict(mail), "revision": screen.account({})["revision"]})


def save_people(screen, *people):
    rows = [{"name": name, "address": address, "photo": "", "picture": ""} for name, address in people]
    return screen.save_people({"people": rows, "revision": screen.people({})["revision"]})


def cause_of(work, *args):
    with pytest.raises(UsageError) as refusal:
        work(*args)
    return refusal.value.cause


def files_with(text):
    return [
        path for path in Profile().folder.rglob("*") if path.is_file() and text.encode() in path.read_bytes()
    ]


def test_a_known_providers_password_goes_only_to_its_own_servers(screen, proved):
    save_account(screen, replace(ACCOUNT, address=" Jan <jan@GMail.com>", password="abcd efgh ijkl mnop "))
    assert (proved[0].imap_server, proved[0].smtp_server) == ("imap.gmail.com:993", "smtp.gmail.com:465")
    assert Profile().settings().mail == MailSettings("jan@gmail.com", "abcdefghijklmnop")


def test_the_stored_password_goes_to_no_other_server_or_address(screen, proved):
    save_account(screen, ACCOUNT)
    assert cause_of(save_account, screen, replace(ACCOUNT, password="")) == "mail_needs_password"
    editor = SettingsEditor(Profile())
    shown = editor.settings({})
    for old, new in (("127.0.0.1:1", "127.0.0.1:3"), ("127.0.0.1:2", ""), ("jan@home", "eva@home")):
        edited = {**shown, "text": shown["text"].replace(old, new)}
        assert cause_of(editor.save_text, edited) == "mail_needs_password"
    assert len(proved) == 1 and Profile().settings().mail == ACCOUNT


@pytest.mark.parametrize("mistake", ["", "caution = = 1\n", "colour = 1\n"])
def test_no_page_gets_the_password_and_the_file_can_still_be_edited(screen, mistake):
    answer = save_account(screen, ACCOUNT)
    profile = Profile()
    profile.settings_path.write_text(mistake + profile.settings_path.read_text())
    editor = SettingsEditor(profile)
    shown = editor.settings({})
    assert "et-4711" not in json.dumps([answer, shown, screen.account({})]) and MASK in shown["text"]
    saved = editor.save_text({**shown, "text": "caution = 5\n" + shown["text"].removeprefix(mistake)})
    assert (profile.settings().caution, profile.settings().mail) == (5, ACCOUNT)
    assert "et-4711" not in json.dumps(saved)


def test_a_restore_leaves_the_account_and_its_removal_leaves_no_password(screen):
    profile = Profile()
    change_settings(profile, {"caution": 5})
    save_account(screen, ACCOUNT)
    editor = SettingsEditor(profile)
    [version] = editor.settings({})["versions"]
    assert version["changes"] == ["caution"]
    editor.restore_settings(version)
    assert (profile.settings().caution, profile.settings().mail) == (3, ACCOUNT)

    assert len(files_with("et-4711")) == 3
    screen.remove_account(screen.account({}))
    editor.restore_settings(editor.settings({})["versions"][0])
    assert profile.settings().mail == MailSettings() and files_with("et-4711") == []


def test_a_stale_save_is_refused_but_not_for_a_change_to_something_else(screen):
    account, people = screen.account({}), screen.people({})
    save_people(screen, ("Anna", "anna@far.test"))
    screen.save_account({**account, "fields": asdict(ACCOUNT)})
    assert cause_of(screen.remove_account, account) == "changed_elsewhere"
    assert cause_of(screen.save_people, people) == "changed_elsewhere"


def test_a_failed_test_letter_shows_in_the_status(screen, monkeypatch):
    save_account(screen, ACCOUNT)
    monkeypatch.setattr(letters_screen, "prove", Mock(side_effect=MailError("No.", cause="mail_password")))
    assert cause_of(screen.test_account, {}) == screen.status({})["cause"] == "mail_password"


@pytest.mark.parametrize(
    "text",
    [
        '[people.Anna]\naddress = "anna@far.test"\n[people.E]\naddress = "e@far.test"\n[mqtt]\nbed = "1"\n',
        'people.Anna.address = "anna@far.test"\nmqtt.bed = "1"\n',
        'people = { Anna = { address = "anna@far.test" } }\nmqtt.bed = "1"\n',
    ],
)
def test_people_who_were_typed_into_the_file_can_be_edited(screen, text):
    Profile().settings_path.write_text(text)
    save_people(screen, ("Bob", "bob@far.test"), ("Anna", "anna@near.test"))
    settings = Profile().settings()
    assert settings.people == {"Bob": Correspondent("bob@far.test"), "Anna": Correspondent("anna@near.test")}
    assert settings.mqtt.bed == "1"


def test_people_are_stored_clean_and_under_any_name(screen):
    names = ["Žofie", 'Dr. "Bob" #1', "name", "[mail]", "a = b\\"]
    typed = [" 0@FAR.test ", "Bob <1@far.test>", "mailto:2@far.test", "\u200b3@far.test\u00a0", "4@far.test"]
    save_people(screen, ("", " "), *zip([f" {name} " for name in names], typed, strict=True))
    wanted = [(name, Correspondent(f"{number}@far.test")) for number, name in enumerate(names)]
    assert list(Profile().settings().people.items()) == wanted
    save_people(screen, ("Zoe", "0@far.test"), ("name", "2@far.test"))
    assert list(Profile().settings().people) == ["Zoe", "name"]  # One who is renamed keeps their place.
    save_people(screen)
    assert Profile().settings().people == {}


@pytest.mark.parametrize(
    ("name", "address", "cause"),
    [
        ("Bob", "bob@far", "mail_address"),
        ("Bob", "bob@far.test, eva@far.test", "mail_address"),
        ("Bob", "Anna <ANNA@far.test>", "people_twice"),
        ("anna ", "bob@far.test", "person_name_twice"),
        ("", "bob@far.test", "person_needs_both"),
        ("Bob", "", "person_needs_both"),
    ],
)
def test_a_bad_or_repeated_person_is_refused(screen, name, address, cause):
    assert cause_of(save_people, screen, ("Anna", "anna@far.test"), (name, address)) == cause
    assert Profile().settings().people == {}


def test_a_family_can_decline_the_added_help():
    SettingsEditor(Profile()).save_settings({"add_help": False})
    assert not Profile().settings().add_help


def enter_the_account(page, servers):
    mail = servers.account()
    address, password = page.locator("#mail-address"), page.locator("#mail-password")
    page.get_by_text("no app password: Outlook / Hotmail").wait_for()
    address.fill("jan@hotmail.de")
    page.get_by_text("This provider allows no app password").wait_for()
    assert password.is_disabled()
    address.fill("jan@gmail.com")
    page.get_by_role("link", name="myaccount.google.com").wait_for()
    assert page.locator("#mail-servers").is_hidden()

    address.fill(f"Jan <{mail.address}>")
    page.get_by_label("incoming mail").fill(mail.imap_server)
    page.get_by_label("outgoing mail").fill(mail.smtp_server)
    password.fill("wrong")
    press(page, "Test and save")
    page.get_by_text("The mail provider refuses the address").wait_for()
    assert password.input_value() == "wrong" and Profile().settings().mail == MailSettings()
    password.fill(PASSWORD)
    press(page, "Test and save")
    page.get_by_text("The test letter arrived, and the address is saved.").wait_for()
    assert Profile().settings().mail == mail and [sent["To"] for sent in servers.sent] == [mail.address]
    assert password.input_value() == ""


def list_a_person(page):
    Image.new("RGB", (1600, 1200), "teal").save(photo := io.BytesIO(), "jpeg")
    press(page, "Add a person")
    row = page.locator(".person")
    row.get_by_label("Name").fill("Anna <b>")
    row.get_by_label("E-mail address").fill("mailto:anna@FAR.test")
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a photo")
    chooser.value.set_files({"name": "anna.jpg", "mimeType": "image/jpeg", "buffer": photo.getvalue()})
    row.locator("img").wait_for()
    page.once("dialog", lambda dialog: dialog.dismiss())
    with page.expect_event("dialog"):
        press(page, "Boards", "link")
    press(page, "Save")
    page.get_by_text("Saved.").wait_for()
    anna = Profile().settings().people["Anna <b>"]
    assert anna.address == "anna@far.test" and Image.open(Profile().folder / anna.photo).width <= 640


def test_a_carer_sets_up_letters(mail_servers, start):  # noqa: F811
    with browser() as page:
        page.goto(start("setup", "--headless", "--no-browser").address + "#letters")
        enter_the_account(page, mail_servers)
        list_a_person(page)

        letters = LetterStore(Profile().folder)
        letter = {
            "address": "anna@far.test",
            "text": "My secret",
            "at": 0,
            "subject": "",
            "message_id": "<1>",
        }
        with letters.changing() as contents:
            contents.add(StoredLetter(id="1", stage=Stage.WAITING, **letter))
        letters.note_trouble("mail_unreachable")
        page.get_by_text("The mail is not working. The mail server cannot be reached.").wait_for()
        page.get_by_text("Letters waiting to go: 1.").wait_for()
        look_at(page, "letters")
        assert "My secret" not in page.content() and PASSWORD not in page.content()
        press(page, "Send a test letter")
        page.get_by_text("no known trouble").wait_for()

        page.once("dialog", lambda dialog: dialog.accept())
        page.locator("#mail-remove").press("Enter")
        page.get_by_text("The address and its password are removed.").wait_for()
    assert Profile().settings().mail == MailSettings() and files_with(PASSWORD) == []
