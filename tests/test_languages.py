"""Every file in data/languages, held against English and tried in use."""

import re
import shutil
import string
import subprocess
import unicodedata
import warnings

import pytest

from assist.conversation.meaning.speller import Speller
from assist.conversation.meaning.vocabulary import frequencies, is_offensive, rejoined, respelt
from assist.errors import UsageError
from assist.fetching.pretrained import usual_voice
from assist.profile.boards import open_boards
from assist.profile.settings_parser import parse_settings, with_options
from assist.settings import Settings
from stimulus import language as language_module
from stimulus.errors import BoardError
from stimulus.language import Language, _tables, available, language_tag

each_language = pytest.mark.parametrize("code", available())
# A language has as many of these as it needs, or none.
FREE_LISTS = ("prediction.examples", "prediction.tests")
OPTIONAL = ("writing.folds", "words.harmless", "words.spellings", "words.elisions", "licences.research_only")


def lines(tables):
    """Each value by "table.key". Voices and marks need no English counterparts."""
    return {
        f"{name}.{key}": value
        for name, table in tables.items()
        if name not in ("voices", "marks")
        for key, value in table.items()
    }


def shape(value):
    """What a translation must keep: how many texts there are, which are empty, and their placeholders."""
    if isinstance(value, list):
        return [shape(text) for text in value]
    if not isinstance(value, str):
        return type(value)
    fields = string.Formatter().parse(value)
    return bool(value.strip()), {field[1:] for field in fields if field[1] is not None}


def faults(tables):
    """The lines that English does not have, or has in another shape."""
    english = lines(_tables("en"))
    found = []
    for key, value in lines(tables).items():
        measure = type if key in FREE_LISTS + OPTIONAL else shape
        if key not in english or measure(value) != measure(english[key]):
            found.append(key)
    return found


@each_language
def test_keys_shapes_and_placeholders_are_those_of_english(code):
    assert faults(_tables(code)) == []
    missing = lines(_tables("en")).keys() - lines(_tables(code)).keys() - set(OPTIONAL)
    if missing:
        warnings.warn(f"{code}.toml lacks these lines: {', '.join(sorted(missing))}", stacklevel=1)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("screen", "wating", "Warten"),
        ("scren", "waiting", "Warten"),
        ("screen", "waiting", ""),
        ("screen", "poor", "Kontakt: {Elektroden}"),
        ("screen", "poor", "Kontakt"),
        ("items", "door", ["Tür"]),
        ("items", "door", "Tür"),
    ],
)
def test_a_translators_slip_is_found(table, key, value):
    assert faults({table: {key: value}}) == [f"{table}.{key}"]


@each_language
def test_the_file_says_what_is_its_own(code):
    language = Language(code)
    text = (language_module.files("blinkspeak_data") / "languages" / f"{code}.toml").read_text("utf-8")
    assert unicodedata.is_normalized("NFC", text)
    assert code == "en" or "native speaker" in text.splitlines()[0]
    assert Language(language.name).code == code
    assert language.table("writing")["letters"].encode(language.code_page)
    assert set(language.table("licences")["research_only"]) <= set(language.voices)
    for voice in language.voices:
        assert re.fullmatch(rf"{code.partition('-')[0]}_[A-Z]+-\w+-\w+", voice)


@each_language
def test_the_boards_open_and_no_two_labels_on_one_are_alike(code):
    boards = open_boards("bedside", Language(code))
    assert not boards.notes
    for board in boards.boards.values():
        labels = [item.label for item in board.items]
        assert len(set(labels)) == len(labels), board.id


@each_language
def test_the_keyboard_spells_the_languages_own_sentences(code):
    language = Language(code)
    keys = Speller(language, {}).keys("").items
    assert len({key.id for key in keys}) == len({key.label for key in keys}) == len(keys)
    assert all(len(key.label) == 1 for key in keys if len(key.id) == 1)
    prediction = language.table("prediction")
    sentences = [*prediction["examples"], *prediction["tests"], *language.words("care")]
    sentences += [texts[-1] for texts in _tables(code).get("items", {}).values()]
    assert set(filter(str.isalpha, "".join(sentences).lower())) <= {key.id for key in keys}


@each_language
def test_the_word_list_knows_everyday_words_and_holds_none_back(code):
    language = Language(code)
    known = frequencies(code)
    prediction = language.table("prediction")
    words = re.findall(r"[\w']+", " ".join(prediction["examples"] + prediction["tests"]).lower())
    assert sum(word in known for word in words) > 0.9 * len(words)
    assert [word for word in words + language.words("care") if is_offensive(word, code)] == []
    assert all(is_offensive(entry.strip("*"), code) for entry in language.words("unoffered")[:5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "typed", "offered", "never"),
    [
        ("de", "ich wei", "weiß", "weiss"),
        ("de", "ich mu", "muss", "muß"),
        ("de", "kreisst", "kreisstadt", "kreißtadt"),
        ("de", "scheiß", None, "scheiße"),
        ("es", "mañ", "mañana", "manana"),
        ("fr", "j'", "j'ai", "j"),
        ("fr", "ma sœ", "sœur", "soeur"),
        ("fr", "la douc", "douche", "douchebag"),
        ("pl", "dzię", "dziękuję", "dziekuje"),
    ],
)
def test_words_are_offered_as_they_are_written(code, typed, offered, never):
    board, _ = Speller(Language(code), {}).board(typed)
    offers = [item.label.lower() for item in board.items if item.id.startswith("word:")]
    assert offered is None or offered in offers
    assert never not in offers


def test_respelling_and_rejoining_lose_no_share():
    shares = {"coeur": 1, "cœur": 2, "moelle": 4, "j": 3}
    assert respelt(shares, ["cœur*"], {"œ": "oe"}) == {"cœur": 3, "moelle": 4, "j": 3}
    assert rejoined({"j": 3, "ai": 5}, ["j'ai", "j'aime"]) == {"j'ai": 2, "j'aime": 1, "ai": 5}


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
@each_language
def test_espeak_speaks_the_language(code):
    sample = Language(code).table("setup")["sample"]
    spoken = subprocess.run(["espeak-ng", "-v", code, "-q", "--ipa", sample], capture_output=True, check=True)
    assert spoken.stdout.strip()


@pytest.mark.parametrize("typed", ["de", "DE", " de-AT", "de_CH", "de_DE.UTF-8", "Deutsch"])
def test_a_code_is_understood_however_it_is_typed(typed):
    assert Language(typed).code == "de"
    assert parse_settings(f'language = "{typed}"', "").language == "de"
    assert with_options(Settings(), {"language": typed}).language == "de"


@pytest.mark.parametrize("typed", ["den", "xx-DE", "", "../de"])
def test_an_unknown_code_is_refused_with_the_choices(typed):
    with pytest.raises(BoardError, match="Choose one of cs, de, en"):
        Language(typed)


def test_a_short_file_borrows_texts_from_english_but_no_words(monkeypatch):
    files = {"en": _tables("en"), "pt": {}, "pt-br": {"items": {"yes": ["Sim", "Sim."]}}}
    monkeypatch.setattr(language_module, "available", lambda: list(files))
    monkeypatch.setattr(language_module, "_tables", files.__getitem__)
    assert Language("pt-PT").code == "pt"
    language = Language("pt_BR")
    assert [item.label for item in open_boards("yes-no", language).home.items] == ["Sim", "No", "Help"]
    assert language.text("poor", electrodes="Fp1") == "Poor contact: Fp1"
    assert language.name == "pt-br"
    assert language.words("care") == language.table("prediction")["examples"] == []
    with pytest.raises(UsageError, match="No voice is listed"):
        usual_voice("pt-br")


@pytest.mark.parametrize(
    ("typed", "tag"),
    [("pt_br.UTF-8", "pt-BR"), ("deu", "de"), ("zh-hant", "zh-Hant"), ("de_DE@euro", "de-DE")]
    + [(typed, "") for typed in ("", "German", "und", "mul", "x-mine", "../de")],
)
def test_a_language_tag_is_made_standard(typed, tag):
    assert language_tag(typed) == tag
