"""The settings for letters, the table of providers, and the test letter."""

import socket
import traceback
from dataclasses import replace

import pytest
from testbed.bedside import free_port, until
from testbed.mail_servers import PASSWORD

from assist.errors import UsageError
from assist.mail import connections, proof
from assist.mail.proof import prove
from assist.mail.providers import MailError, provider_of, providers, with_servers
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.settings_parser import checked, parse_settings
from assist.settings import Correspondent, MailSettings
from assist.web.certificates import tls_context
from stimulus.language import Language
from tests.mail_servers import mail_servers  # noqa: F401


@pytest.mark.parametrize(
    "typed",
    [" Anna@Example.ORG ", "Anna N. <Anna@example.org>", "mailto:Anna@example.org", "Anna@example.org\u200b"],
)
def test_an_address_is_taken_as_people_paste_it(typed):
    assert checked("mail", {"address": typed}, "").address == "Anna@example.org"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("abcd efgh\xa0ijkl mnop ", "abcdefghijklmnop"),
        (" ab-cd\n", "ab-cd"),
        ("my long phrase", "my long phrase"),
    ],
)
def test_an_app_password_loses_its_spaces_and_a_phrase_keeps_them(typed, meant):
    mail = checked("mail", {"password": typed}, "")
    assert mail.password == meant
    assert meant not in repr(mail)


@pytest.mark.parametrize(
    ("text", "cause", "said"),
    [
        ('[mail]\naddress = "anna"', "mail_address", "line 2"),
        ('[mail]\naddress = "a@b.org, c@d.org"', "mail_address", "one e-mail address"),
        ('[mail]\naddress = "a@b.org\\nBcc: c@d.org"', "mail_address", "one e-mail address"),
        ('[mail]\nimap_server = "imaps://b.org"', "mail_server", "a name and a port"),
        ('[mail]\nsmtp_server = "b.org:99999"', "mail_server", "a name and a port"),
        ("[mail]\npassword = 12345678", "setting_wrong", "will not do. It must be text in quotes"),
        ('[mail]\nadress = "a@b.org"', "setting_unknown", "Did you mean address?"),
        ('[people.Anna]\nphoto = "a.jpg"', "mail_address", "[people.Anna] needs the setting address"),
        ('[people]\nAnna = "a@b.org"', "setting_wrong", "as in [people.Anna]"),
        ('[people]\n"" = { address = "a@b.org" }', "setting_wrong", "has no name"),
        (
            '[people]\nA = { address = "a@b.org" }\nB = { address = "A@b.org" }',
            "people_twice",
            "a@b.org twice",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused_with_their_cause(text, cause, said):
    with pytest.raises(UsageError) as refusal:
        parse_settings(text, "it")
    assert refusal.value.cause == cause
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    "by_hand", ["", '[people.Anna]\naddress = "old@b.org"\n[people.Gone]\naddress = "g@b.org"\n']
)
def test_the_account_and_the_people_are_written_and_removed(tmp_path, by_hand):
    profile = Profile(tmp_path)
    profile.settings_path.write_text(profile.settings_path.read_text("utf-8") + by_hand, "utf-8")
    people = {
        "Anna": {"address": "a@b.org", "photo": "people/a.jpg"},
        'Děda "J." Novák': {"address": "j@b.org"},
    }
    change_settings(profile, {"mqtt.password": "ward", "mail.address": "me@b.org", "mail.password": 'p"w'})
    change_settings(profile, {"people": people})
    settings = profile.settings()
    assert (settings.mail, settings.mqtt.password) == (MailSettings("me@b.org", 'p"w'), "ward")
    assert settings.people == {name: Correspondent(**person) for name, person in people.items()}
    change_settings(profile, {"people": {}})
    assert profile.settings().people == {}


@pytest.mark.parametrize(
    ("address", "found"),
    [
        ("Jan@GMail.com", ("imap.gmail.com:993", "smtp.gmail.com:465", "Jan@GMail.com")),
        ("jan@me.com", ("imap.mail.me.com:993", "smtp.mail.me.com:587", "jan@me.com")),
        ("jan@free.fr", ("imap.free.fr:993", "smtp.free.fr:465", "jan")),
    ],
)
def test_a_usual_providers_servers_are_found(address, found):
    mail = with_servers(MailSettings(address))
    assert (mail.imap_server, mail.smtp_server, mail.username) == found


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("jan@hotmail.co.uk", "mail_no_app_password"),
        ("jan@outlook.com", "mail_no_app_password"),
        ("jan@proton.me", "mail_no_imap"),
        ("jan@gmail.com.example.org", "mail_needs_servers"),
        ("jan@live.example.de", "mail_needs_servers"),
    ],
)
def test_a_provider_that_cannot_be_used_is_named_as_such(address, cause):
    with pytest.raises(MailError) as refusal:
        with_servers(MailSettings(address))
    assert refusal.value.cause == cause


def test_each_domain_has_one_provider_whose_entry_is_whole():
    for provider in providers():
        assert all(provider_of("a@" + domain.replace("*", "de")) is provider for domain in provider.domains)
        checked("mail", {"imap_server": provider.imap, "smtp_server": provider.smtp}, provider.name)
        assert bool(provider.imap and provider.smtp) == (provider.password in ("app", "usual"))
        assert provider.page.startswith("https://") == (provider.password == "app")


def cause_of(mail):
    with pytest.raises(MailError) as refusal:
        prove(mail, Language())
    assert mail.password not in "".join(traceback.format_exception(refusal.value))
    return refusal.value.cause


@pytest.mark.live
class TestTheTestLetter:
    @pytest.fixture
    def servers(self, mail_servers):  # noqa: F811
        mail_servers.replies.clear()
        mail_servers.logins.clear()
        return mail_servers

    @pytest.mark.parametrize(("starttls", "password"), [(False, PASSWORD), (True, 'žluť "kůň"')])
    def test_it_goes_out_and_is_found(self, servers, starttls, password):
        mail = servers.account(f"good{starttls}@home.test", password, starttls)
        prove(mail, Language("de"))
        assert servers.sent[-1]["To"] == mail.address
        assert servers.sent[-1]["Subject"] == Language("de").text("letter_test_subject")

    def test_each_failure_has_its_cause(self, servers):
        mail = servers.account()
        assert cause_of(replace(mail, password="mistaken")) == "mail_password"
        assert servers.logins == [False]
        assert cause_of(servers.account("off@home.test", imap=False)) == "mail_imap_off"
        assert cause_of(replace(mail, smtp_server=f"127.0.0.1:{free_port()}")) == "mail_unreachable"
        assert cause_of(replace(mail, imap_server=f"127.0.0.1:{free_port()}")) == "mail_unreachable"
        servers.replies["RCPT"] = "451 Later"
        assert cause_of(mail) == "mail_busy"
        servers.replies["MAIL"] = "553 Not yours"
        assert cause_of(mail) == "mail_sender_refused"

    def test_one_that_never_comes_is_no_proof(self, servers, monkeypatch):
        monkeypatch.setattr(proof, "ARRIVAL_S", 0.0)
        servers.replies["DATA"] = "250 Taken, and thrown away"
        assert cause_of(servers.account()) == "mail_not_arrived"

    def test_a_server_that_says_nothing_is_given_up(self, servers, monkeypatch):
        monkeypatch.setattr(connections, "TIMEOUT_S", 0.2)
        with socket.create_server(("127.0.0.1", 0)) as silent:
            server = f"127.0.0.1:{silent.getsockname()[1]}"
            assert cause_of(replace(servers.account(), smtp_server=server)) == "mail_unreachable"

    def test_a_connection_that_never_ends_is_hung_up_on(self, servers):
        with pytest.raises(MailError), connections.imap_connection(servers.account(), 0.5) as imap:
            until(lambda: not imap.noop())

    @pytest.mark.parametrize("starttls", [False, True])
    def test_no_password_goes_to_a_server_that_has_not_proved_itself(self, servers, monkeypatch, starttls):
        mail = servers.account(starttls=starttls)
        assert cause_of(replace(mail, smtp_server=f"127.0.0.1:{servers.smtp_plain_port}")) == "mail_no_tls"
        misnamed = replace(mail, smtp_server=mail.smtp_server.replace("127.0.0.1", "localhost"))
        assert cause_of(misnamed) == "mail_certificate"
        monkeypatch.delenv("SSL_CERT_FILE")
        monkeypatch.setattr(connections, "tls_context", tls_context.__wrapped__)
        assert cause_of(mail) == "mail_certificate"
        assert servers.logins == []
        with pytest.raises(MailError) as refusal, connections.imap_connection(mail):
            pass
        assert refusal.value.cause == "mail_certificate"
