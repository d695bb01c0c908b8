"""The page for letters: the patient's mail account, and the people whom they write to."""

import hashlib
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, replace
from typing import Any

from acquisition.files.text import as_typed
from assist.errors import UsageError
from assist.mail.proof import prove
from assist.mail.providers import MailError, provider_of, providers
from assist.mail.store import LetterStore
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile, settings_text
from assist.profile.settings_file import change_settings, store_settings, with_value
from assist.profile.settings_parser import checked
from assist.profile.versions import VersionedFile, changed_elsewhere, revision_of
from assist.settings import MailSettings
from assist.setup.editor.board_json import picture_uri, uri_bytes
from assist.setup.editor.photos import small_photo
from assist.setup.mail_password import masked, needs_password
from assist.setup.settings_editor import in_force, mail_values
from stimulus.language import Language
from stimulus.screens.images.pictures import media_type

Json = dict[str, Any]


class LettersScreen:
    """Each method answers one request. No answer holds the password, or any word of a letter.

    The account and the people each have a revision of their own, so a save of one leaves the other valid.
    """

    def __init__(self, profile: Profile, saving: AbstractContextManager[object]) -> None:
        """`saving` keeps the pages' other changes out. The account takes it only after its test letter."""
        self._profile = profile
        self._saving = saving
        self._letters = LetterStore(profile.folder)

    def status(self, _: Json) -> Json:
        """The `cause` of any trouble with the mail, and how many letters are `waiting` to go."""
        return asdict(self._letters.status())

    def provider(self, body: Json) -> Json:
        """What kind of `password` this address needs. That is empty until it has been typed whole."""
        with suppress(UsageError):
            if address := _account({"address": body["address"]}).address:
                found = provider_of(address)
                return asdict(found) if found else {"password": "unknown"}
        return {"password": ""}

    def account(self, _: Json) -> Json:
        """The stored account's `fields`, and the names of the providers that are `unusable`."""
        mail = in_force(self._profile).mail
        return {
            "fields": asdict(replace(mail, password="")),
            "revision": _revision(mail),
            "unusable": [each.name for each in providers() if not each.imap],
        }

    def save_account(self, body: Json) -> Json:
        """Store the account once its test letter has arrived. The stored password is never used for it."""
        mail = _account({"address": body["fields"]["address"], "password": body["fields"]["password"]})
        if not provider_of(mail.address):  # Otherwise the page hides the servers, which may be another's.
            mail = _account(body["fields"])
        if not mail.password:
            raise needs_password()
        _refuse_if_stale(body, self._profile.settings().mail)  # This spares the carer a wait in vain.
        prove(mail, self._language())
        with self._saving:
            return self._store_account(mail, body)

    def test_account(self, _: Json) -> Json:
        """Send a test letter with the account as it is stored. The status then agrees with the outcome."""
        try:
            prove(self._profile.settings().mail, self._language())
        except MailError as error:
            self._letters.note_trouble(error.cause)
            raise
        self._letters.note_trouble("")
        return {}

    def remove_account(self, body: Json) -> Json:
        """The people and the letters stay."""
        return self._store_account(MailSettings(), body)

    def _language(self) -> Language:
        return Language(self._profile.settings().language)

    def _store_account(self, mail: MailSettings, body: Json) -> Json:
        old = self._profile.settings().mail
        _refuse_if_stale(body, old)
        change_settings(self._profile, mail_values(old, mail))
        self._letters.note_trouble("")

        def without_password(data: bytes) -> bytes:
            text = settings_text(data)
            return data if (edited := masked(text, old)) == text else edited.encode()

        VersionedFile(self._profile.settings_path).rewrite_versions(without_password)
        return self.account({})

    def people(self, _: Json) -> Json:
        """Each one's `name`, `address`, the file of their `photo`, and that as a `picture` for the page."""
        people = in_force(self._profile).people
        listed = [
            {"name": name, **asdict(person), "picture": self._picture(person.photo)}
            for name, person in people.items()
        ]
        return {"people": listed, "revision": _revision(people)}

    def _picture(self, photo: str) -> str:
        with suppress(OSError):
            return picture_uri(small_photo((self._profile.folder / photo).read_bytes())) if photo else ""
        return ""

    def save_people(self, body: Json) -> Json:
        """Store the whole list. A row that is left empty is ignored."""
        _refuse_if_stale(body, self._profile.settings().people)
        rows: dict[str, Json] = {}
        for row in body["people"]:
            name, address = (" ".join(as_typed(row[key]).split()) for key in ("name", "address"))
            if not (name or address or row["picture"]):
                continue
            if not (name and address):
                raise UsageError("Each person needs a name and an address.", cause="person_needs_both")
            if name.casefold() in map(str.casefold, rows):
                raise UsageError(f"{name} is listed twice.", cause="person_name_twice", facts={"name": name})
            rows[name] = {"address": address, "photo": row["photo"] or self._keep_photo(row["picture"])}
        people = checked("people", rows, "An address")
        # The section is emptied first, or a renamed person would move to the end of the patient's board.
        text = with_value(settings_text(self._profile.settings_path.read_bytes()), "people", {})
        section = {name: asdict(person) for name, person in people.items()}
        store_settings(self._profile, with_value(text, "people", section))
        return self.people({})

    def _keep_photo(self, picture: str) -> str:
        """Gives the file's name, which follows from its content, so that earlier versions keep their own."""
        if not picture:
            return ""
        data = uri_bytes(picture)
        name = f"people/{hashlib.sha256(data).hexdigest()[:16]}.{media_type(data).partition('/')[2]}"
        write_atomically(self._profile.folder / name, data)
        return name


def _account(fields: Json) -> MailSettings:
    mail: MailSettings = checked("mail", fields, "The account")
    return mail


def _revision(stored: object) -> str:
    """An account's `repr` leaves the password out, so nothing can be learnt of that from this."""
    return revision_of(repr(stored).encode())


def _refuse_if_stale(body: Json, stored: object) -> None:
    if body["revision"] != _revision(stored):
        raise changed_elsewhere()
