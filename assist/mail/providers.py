"""Finds an address's mail servers in a table that ships, and so with no look-up on the network."""

import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Literal

from assist.errors import UsageError
from assist.settings import MailSettings


class MailError(UsageError):
    """The account cannot be used just now. No message quotes a server, which might echo a password."""


@dataclass(frozen=True)
class Provider:
    """One section of data/mail_providers.toml, which says what each kind of `password` means."""

    name: str
    domains: list[str]
    imap: str = ""
    smtp: str = ""
    password: Literal["app", "usual", "none", "no-imap"] = "usual"
    page: str = ""
    short_username: bool = False  # The login is the address without its domain.


@cache
def providers() -> list[Provider]:
    """All that are known, also those that cannot be used."""
    table = tomllib.loads((files("blinkspeak_data") / "mail_providers.toml").read_text("utf-8"))
    return [Provider(name, **entry) for name, entry in table.items()]


def provider_of(address: str) -> Provider | None:
    """None for a domain that is not in the table."""
    domain = address.rpartition("@")[2].strip().lower()
    in_any_country = re.sub(r"\.(com|(com?\.)?[a-z]{2})$", ".*", domain)
    return next((each for each in providers() if {domain, in_any_country} & set(each.domains)), None)


def with_servers(mail: MailSettings) -> MailSettings:
    """The account, with the provider's servers and username where it names none of its own."""
    provider = provider_of(mail.address) or Provider("", [])
    mail = replace(
        mail,
        imap_server=mail.imap_server or provider.imap,
        smtp_server=mail.smtp_server or provider.smtp,
        username=mail.username
        or (mail.address.partition("@")[0] if provider.short_username else mail.address),
    )
    if mail.imap_server and mail.smtp_server:
        return mail
    if provider.password == "none":
        raise MailError(
            f"{provider.name} allows no app password. Use an address at another provider.",
            cause="mail_no_app_password",
        )
    if provider.password == "no-imap":
        raise MailError(
            f"{provider.name} lets no other program fetch its mail. Use an address at another provider.",
            cause="mail_no_imap",
        )
    raise MailError(
        "This address's servers are not known. Give imap_server and smtp_server under [mail].",
        cause="mail_needs_servers",
    )
