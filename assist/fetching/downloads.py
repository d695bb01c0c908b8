"""Downloads a language model or a voice, and names it in the profile's settings."""

from assist.console import Console, say
from assist.events import Downloaded
from assist.fetching import pretrained
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings


def fetch(profile: Profile, what: str | None, name: str | None, as_json: bool = False) -> None:
    """`what` is "model", "voice", or None for both. With no `name`, the settings' own, or else the usual.

    With `as_json`, progress is given as `download` events in place of bars.
    """
    console = Console(as_json)
    on_progress = (lambda share: console(Downloaded(share))) if as_json else None
    settings = profile.settings()
    if what != "voice":
        chosen = name or settings.language_model or pretrained.DEFAULT_MODEL
        say(f"Fetching the language model {chosen}")
        chosen = pretrained.absolute(chosen, profile.folder)
        pretrained.fetch_model(chosen, on_progress=on_progress)
        change_settings(profile, {"language_model": chosen})
    if what != "model":
        chosen = name or settings.voice or pretrained.usual_voice(settings.language)
        say(f"Fetching the voice {chosen}. Piper is under the GPL 3, and each voice has its own licence.")
        chosen = pretrained.absolute(chosen, profile.folder)
        pretrained.fetch_voice(chosen, on_progress=on_progress)
        change_settings(profile, {"voice": chosen})
    say(f"Done. Sessions on {profile.folder} use it from their next start.")
