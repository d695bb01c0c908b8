"""The settings page: the usual ones as a form, and the whole file as text."""

from contextlib import suppress
from dataclasses import asdict
from operator import attrgetter
from typing import Any, Literal, get_args, get_origin, get_type_hints

from assist.errors import REFUSALS, UsageError
from assist.profile.boards import open_boards
from assist.profile.profile import Profile, settings_text, usable_settings
from assist.profile.settings_file import store_settings, with_values
from assist.profile.settings_parser import checked, parse_settings
from assist.profile.stored_files import read_stored
from assist.profile.versions import Version, VersionedFile, changed_elsewhere, revision_of, saved_at
from assist.settings import MailSettings, Settings, changed_names
from assist.setup.mail_password import masked, unmasked
from assist.setup.settings_checks import check_changes
from stimulus.language import Language

GROUPS = {
    "words": ("phrases", "words"),
    "choosing": ("caution", "pace_s", "rest_after_s", "paradigm", "spoken_cues", "fullscreen", "channels"),
    "alarm": ("call", "add_help", "signal_alarm_s", "alarm_webhook", "page_lan", "record"),
    "ward": ("mqtt.host", "mqtt.bed", "mqtt.username", "mqtt.password"),
}
_IN_THE_FORM = {name for names in GROUPS.values() for name in names} | {"pronounce"}
_LAST_GOOD = "last-good"  # As a version's name, this means the settings that last worked.
_NEVER_RESTORED = ("board", "mail")
Json = dict[str, Any]


class SettingsEditor:
    """Each method answers one request of the page, with the settings as they then stand."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._file = VersionedFile(profile.settings_path)

    def settings(self, _: Json) -> Json:
        """The form's `groups` and the file's `text`, even if it is unusable, so that it can be corrected."""
        data = read_stored(self._file.path) or b""
        settings = in_force(self._profile)
        groups = {group: [_form_field(settings, name) for name in names] for group, names in GROUPS.items()}
        return {
            "groups": groups,
            "pronounce": settings.pronounce,
            "text": masked(settings_text(data), settings.mail),
            "revision": revision_of(data),
            "versions": self._versions(settings),
        }

    def _versions(self, settings: Settings) -> list[Json]:
        """Those that can be restored, each with the names of the settings that it `changes`."""
        versions = self._file.versions()
        good = self._profile.good_settings_path
        if good.exists() and good.read_bytes() != read_stored(self._file.path):  # It was edited by hand.
            versions.insert(0, Version(_LAST_GOOD, saved_at(good).isoformat()))
        listed = []
        for version in versions:
            with suppress(OSError, *REFUSALS):
                changes = changed_names(settings, parse_settings(self._text_of(version.name), ""))
                restored = [name for name in changes if name not in _NEVER_RESTORED]
                if restored or not changes:  # Otherwise a restore would do nothing.
                    listed.append({**asdict(version), "changes": restored})
        return listed

    def _text_of(self, name: str) -> str:
        good = self._profile.good_settings_path
        return settings_text(good.read_bytes() if name == _LAST_GOOD else self._file.read(name))

    def _store(self, text: str, based_on: str | None = None) -> Json:
        check_changes(self._profile, in_force(self._profile), usable_settings(text, "the settings"))
        store_settings(self._profile, text, based_on)
        return self.settings({})

    def save_settings(self, body: Json) -> Json:
        """Merge the form into the file. The page sends only what was edited, and under `was`, what it showed.

        A setting that has been changed elsewhere too is refused. One that is as stored is not written, so
        that a default stays a default.
        """
        data = read_stored(self._file.path) or b""
        settings = self._profile.settings()
        changed = {}
        for name in _IN_THE_FORM & body.keys():
            stored = attrgetter(name)(settings)
            value = checked(name, body[name], name) if isinstance(stored, float) else _as_stored(body[name])
            if value != stored:
                if _as_stored(body.get("was", {}).get(name, stored)) != stored:
                    raise changed_elsewhere()
                changed[name] = value
        return self._store(with_values(settings_text(data), dict(sorted(changed.items()))), revision_of(data))

    def save_text(self, body: Json) -> Json:
        """Store the whole file as it was typed, unless it has changed since the page's `revision`."""
        text = str(body["text"])
        if not text.strip():
            raise UsageError("The settings are empty. Nothing was changed.", cause="settings_empty")
        return self._store(unmasked(text, in_force(self._profile).mail), str(body["revision"]))

    def restore_settings(self, body: Json) -> Json:
        """Go back to the version of this `name`. The boards and the mail account in use stay in use."""
        text = self._text_of(str(body["name"]))
        now, then = in_force(self._profile), usable_settings(text, "that version")
        text = with_values(text, mail_values(then.mail, now.mail))
        if then.board != now.board:
            with suppress(*REFUSALS):  # No session could start with boards that cannot be opened.
                open_boards(now.board, Language(), self._profile.folder)
                text = with_values(text, {"board": now.board})
        return self._store(text)


def in_force(profile: Profile) -> Settings:
    """The settings or, if they are unusable, those that last worked."""
    try:
        return profile.settings()
    except REFUSALS:
        return profile.last_good_settings()


def mail_values(old: MailSettings, new: MailSettings) -> Json:
    """The settings that make one account into the other."""
    return {f"mail.{name}": value for name, value in asdict(new).items() if value != getattr(old, name)}


def _as_stored(sent: object) -> object:
    return tuple(sent) if isinstance(sent, list) else sent


def _form_field(settings: Settings, name: str) -> Json:
    kind = get_type_hints(Settings).get(name)
    choices = get_args(kind) if get_origin(kind) is Literal else None
    return {"name": name, "value": attrgetter(name)(settings), "choices": choices}
