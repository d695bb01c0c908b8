"""The settings page: the usual ones as a form, and the whole file as text."""

from operator import attrgetter
from typing import Any, Literal, get_args, get_origin, get_type_hints

from acquisition.files.text import read_bytes
from assist.errors import REFUSALS, UsageError
from assist.profile.profile import Profile, settings_text, usable_settings
from assist.profile.settings_file import change_settings
from assist.profile.settings_parser import checked
from assist.profile.stored_files import replace_file, restore
from assist.settings import Settings

GROUPS = {
    "words": ("phrases", "words"),
    "choosing": ("caution", "pace_s", "rest_after_s", "paradigm", "spoken_cues", "fullscreen", "channels"),
    "alarm": ("call", "signal_alarm_s", "alarm_webhook", "page_lan", "record"),
    "ward": ("mqtt.host", "mqtt.bed", "mqtt.username", "mqtt.password"),
}
_IN_THE_FORM = {name for names in GROUPS.values() for name in names} | {"pronounce"}
Json = dict[str, Any]


class SettingsEditor:
    """Each method answers one request of the page, with the settings as they then stand."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def settings(self, _: Json) -> Json:
        """The form's `groups` and the file's `text`, even if it is unusable, so that it can be corrected."""
        try:
            settings = self._profile.settings()
        except REFUSALS:
            settings = self._profile.last_good_settings()
        groups = {group: [_form_field(settings, name) for name in names] for group, names in GROUPS.items()}
        exists = self._profile.settings_path.exists()
        text = settings_text(read_bytes(self._profile.settings_path)) if exists else ""
        return {"groups": groups, "pronounce": settings.pronounce, "text": text}

    def save_settings(self, body: Json) -> Json:
        """Store the form. Only the settings that differ are written, so that defaults stay defaults."""
        settings = self._profile.settings()
        changed = {}
        for name, sent in body.items():
            value = tuple(sent) if isinstance(sent, list) else sent
            if name in _IN_THE_FORM and isinstance(attrgetter(name)(settings), float):
                value = checked(name, sent, name)
            if name in _IN_THE_FORM and value != attrgetter(name)(settings):
                changed[name] = value
        change_settings(self._profile, changed)
        return self.settings({})

    def save_text(self, body: Json) -> Json:
        """Store the whole file as it was typed, if it is usable."""
        text = str(body["text"])
        if not text.strip():
            raise UsageError("The settings are empty. Nothing was changed.")
        usable_settings(text, "the settings")
        replace_file(self._profile.settings_path, text.encode(errors="replace"))
        self._profile.keep_good_settings()
        return self.settings({})

    def restore_settings(self, _: Json) -> Json:
        """Go back to the version before the last change or, if they are broken, to the last that worked."""
        try:
            self._profile.settings()
        except REFUSALS:
            replace_file(self._profile.settings_path, self._profile.good_settings_path.read_bytes())
        else:
            restore(self._profile.settings_path)
        return self.settings({})


def _form_field(settings: Settings, name: str) -> Json:
    kind = get_type_hints(Settings).get(name)
    choices = get_args(kind) if get_origin(kind) is Literal else None
    return {"name": name, "value": attrgetter(name)(settings), "choices": choices}
