"""Finds what could not be spoken or played, before the patient needs it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache

import regex

from assist.settings import Settings
from assist.sound.player import SoundError
from assist.sound.recordings import to_wav
from assist.sound.speaking.diction import Diction, Phrase
from assist.sound.speaking.scripts import without_region
from assist.sound.speaking.speech import advice_on_voices, has_espeak, plain_voice
from stimulus.boards.board import BoardSet

QUOTED_TEXTS = 3  # in one warning, at most


def voice_trouble(phrase: Phrase, find_voice: Callable[[str], str] = plain_voice) -> str:
    """Why the plain voice cannot say this and what to do, as sentences. Nothing if it can."""
    language = without_region(phrase.language)
    if not find_voice(phrase.language):
        remedy = "Record" if has_espeak() else f"To get one, {advice_on_voices()}. Or record"
        return f'No voice on this computer speaks the language "{language}". {remedy} the words.'
    if language == "ja" and has_espeak() and regex.search(r"\p{Hani}", phrase.text):
        return "The plain Japanese voice cannot read kanji. Write what is said in kana, or record it."
    return ""


def recording_warning(text: str, error: SoundError) -> str:
    """Tells the carer that the recording of this text is of no use."""
    return f'The recording for "{text}" cannot be played, so the voice speaks instead: {error}.'


def voice_warnings(texts: Iterable[tuple[str, str]], settings: Settings) -> list[str]:
    """One warning for each voice that is missing. `texts` are pairs of a text and its stated language."""
    diction = Diction(settings.language, settings.pronounce)
    troubled: dict[str, dict[str, None]] = defaultdict(dict)
    find_voice = cache(plain_voice)  # If the voices cannot be listed, that is not tried for each text.
    for text, language in dict.fromkeys(texts):
        for phrase in diction.phrases(text, language):
            has_chosen_voice = settings.voice and without_region(phrase.language) == diction.language
            if not has_chosen_voice and (trouble := voice_trouble(phrase, find_voice)):
                troubled[trouble][f'"{text}"'] = None
    warnings = []
    for trouble, quoted in troubled.items():
        more = f" and {len(quoted) - QUOTED_TEXTS} more" if len(quoted) > QUOTED_TEXTS else ""
        warnings.append(f"{', '.join(list(quoted)[:QUOTED_TEXTS])}{more} will not be understood. {trouble}")
    return warnings


def speech_warnings(boards: BoardSet, settings: Settings) -> list[str]:
    """Of each bad recording, and each missing voice. It decodes every recording, so it may take a while."""
    warnings = []
    texts = [(text, "") for text in (*settings.phrases, *settings.words)]
    for item in (item for board in boards.boards.values() for item in board.items):
        is_recorded = bool(item.sound)
        if is_recorded:
            try:
                to_wav(item.sound)
            except SoundError as error:
                warnings.append(recording_warning(item.label or item.id, error))
                is_recorded = False
        if not is_recorded:
            texts.append((item.say, item.language))
        texts += [(command[1:], item.language) for command in item.commands if command.startswith("+")]
        if settings.spoken_cues:
            texts.append((item.label, item.language))
    return [*dict.fromkeys(warnings), *voice_warnings(texts, settings)]
