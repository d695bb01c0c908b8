"""Lets the family hear the chosen voice."""

import threading
from contextlib import closing

from assist.errors import SessionError
from assist.fetching import pretrained
from assist.profile.profile import Profile
from assist.sound.mixer import Hearing, hearing
from assist.sound.player import SoundError, play
from assist.sound.scratch_files import scratch_file
from assist.sound.speaking.diction import Diction
from assist.sound.speaking.speech import Synthesiser
from stimulus.language import Language


def speak_sample(profile: Profile, text: str = "") -> None:
    """Speak `text`, or else a sample sentence, to its end.

    Raises if it was not the chosen voice that spoke, if none did, or if the loudspeaker cannot be heard.
    """
    settings = profile.settings()
    sentence = text or Language(settings.language).table("setup")["sample"]
    warnings: list[str] = []
    voice = pretrained.voice_of(settings, profile.folder, warnings.append)
    with (
        closing(Synthesiser(settings.language, voice, warnings.append)) as synthesiser,
        scratch_file() as path,
    ):
        synthesiser.settled.wait()
        try:
            for phrase in Diction(settings.language).phrases(sentence):
                synthesiser.write(phrase.text, path, phrase.language)
                play(path, threading.Event())
        except SoundError as error:
            warnings.append(f"There is no sound: {error}.")
    loudspeaker = hearing()
    if loudspeaker is not Hearing.HEARD:  # A player succeeds all the same.
        warnings.insert(0, f"There is no sound: {loudspeaker}.")
    if warnings:
        raise SessionError(warnings[0])
