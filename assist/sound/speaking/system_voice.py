"""Speaks standard input into a file, in the system's own voice: `python -m … FILE LANGUAGE`.

With no arguments it lists the languages of the system's voices.
It is a program of its own, since pyttsx3 must own its process's main thread.
"""

import sys
from collections.abc import Mapping

# Under this name macOS keeps its joke voices, such as Albert and Bubbles, beside a few old and plain ones.
_OLD_MACOS = "com.apple.speech.synthesis.voice."
_JOKES = (
    "Albert BadNews Bahh Bells Boing Bubbles Cellos Deranged GoodNews Hysterical Junior Organ Princess "
    "Trinoids Whisper Zarvox"
)
_ROBOTIC = ("com.apple.eloquence.", *(_OLD_MACOS + name for name in ("Fred", "Kathy", "Ralph")))


def choose_voice(languages: Mapping[str, list[object]], default: str, language: str) -> str:
    """The id of the voice to speak `language` in. `languages` gives those of each voice, by its id.

    The one that the computer is set to comes first, and a robotic one last. A joke is never sought out.
    """
    jokes = [_OLD_MACOS + name for name in _JOKES.split()]
    fitting = [
        voice
        for voice, spoken in languages.items()
        if voice not in jokes and any(str(name).lower().startswith(language) for name in spoken)
    ]
    return min(fitting, key=lambda voice: (voice != default, voice.startswith(_ROBOTIC)), default=default)


def _speak(path: str, language: str) -> None:
    import pyttsx3

    engine = pyttsx3.init()
    languages = {voice.id: voice.languages for voice in engine.getProperty("voices")}
    default = engine.getProperty("voice")
    chosen = choose_voice(languages, default, language)
    if chosen != default:
        engine.setProperty("voice", chosen)
    # Windows takes a text that begins with "<" for markup.
    engine.save_to_file(sys.stdin.buffer.read().decode().lstrip("< "), path)
    engine.runAndWait()


def _list_languages() -> None:
    import pyttsx3

    for voice in pyttsx3.init().getProperty("voices"):
        print(*voice.languages)


if __name__ == "__main__":
    if sys.argv[1:]:
        _speak(*sys.argv[1:])
    else:
        _list_languages()
