"""What the voice gets for a text, and in which language."""

import pytest

from assist.errors import UsageError
from assist.profile.settings_parser import parse_settings
from assist.sound.speaking.diction import Diction


def said(text, stated="", pronounce=None):
    return [(each.text, each.language) for each in Diction("en", pronounce or {}).phrases(text, stated)]


@pytest.mark.parametrize(
    ("text", "language", "spoken"),
    [
        ("LEAVE IT TO US", "en", "leave it to us"),
        ("CALL THE GP. I WANT A DRINK AND THE TV", "en", "call the GP. I want a drink and the TV"),
        ("Please leave IT to US, it is too HOT", "en", "Please leave it to us, it is too hot"),
        ("I'M IN THE ICU, MRS NOVAK", "en", "I'm in the ICU, mrs novak"),
        ("Ask the RNIB about my GP'S letter", "en", "Ask the RNIB about my GP's letter"),
        ("We lived in the US", "en", "We lived in the US"),
        ("I.T. AND B12", "en", "I.T. and B12"),
        ("I HAVE ALS", "en", "I have ALS"),
        ("GRÖßER ALS ER", "de", "größer als er"),
        ("BOLÍ MĚ KRK", "cs", "bolí mě krk"),
        ("DE L'EAU", "fr", "de l'eau"),
        ("МНЕ НУЖНО МРТ", "ru", "мне нужно МРТ"),
    ],
)
def test_capitals_are_lowered_and_abbreviations_stay(text, language, spoken):
    assert said(text, language) == [(spoken, language)]


def test_any_apostrophe_is_one():
    for mark in "'`\u00b4\u2018\u2019\u02bc\u2032\uff07":
        assert said(f"I can{mark}t see") == said(f"I CAN{mark}T SEE") == [("I can't see", "en")]


@pytest.mark.parametrize(
    ("text", "stated", "language"),
    [
        ("Wasser", "de", "de"),
        ("Wasser", "deu", "de"),
        ("Água", "pt_BR", "pt-br"),
        ("Water", "no such language", "en"),
        ("Water", "xx", "xx"),
        ("Water", "ru", "en"),
        ("Take 5 μg", "", "en"),
        ("Включите TV", "en", "ru"),
        ("Да, Christopher", "ru", "ru"),
        ("Вода", "bg", "bg"),
        ("Відкрийте вікно", "", "uk"),
        ("Νερό", "", "el"),
        ("מים?", "iw", "he"),
        ("ماء", "", "ar"),
        ("پنجره", "", "fa"),
        ("请开窗", "", "zh"),
        ("窓を開けて", "", "ja"),
        ("水", "ja", "ja"),
        ("물", "", "ko"),
        ("पानी", "", "hi"),
        ("12", "de", "de"),
    ],
)
def test_the_language_is_the_boards_unless_the_script_is_another(text, stated, language):
    assert said(text, stated) == [(text, language)]


def test_words_in_another_script_get_their_own_voice():
    assert said("Please call Иван now") == [("Please call", "en"), ("Иван", "ru"), ("now", "en")]


def test_a_name_is_pronounced_as_a_whole_word_in_any_case():
    names = {
        "Don": "dawn",
        "Don Juan": "don hwan",
        "O\u2019Neill": r"oh \1 neel",
        "Иван": "ee van",
        "咲": "さき",
    }
    for text, spoken in {
        "DON'S HERE": "dawn's here",
        "don't be done, London": "don't be done, London",
        "don  juan and o`neill": r"don hwan and oh \1 neel",
        "Call иван": "Call ee van",
    }.items():
        assert said(text, pronounce=names) == [(spoken, "en")]
    assert said("咲さん", pronounce=names) == [("さきさん", "ja")]


def test_pronunciations_are_read_as_people_type_them_and_none_may_silence_a_word():
    typed = '[Pronounce]\nSiobhán = “shiv awn”\nO\'Neill = oh neel\n"St. John" = "sinjin"\n'
    expected = {"Siobhán": "shiv awn", "O'Neill": "oh neel", "St. John": "sinjin"}
    assert parse_settings(typed, "x").pronounce == expected
    for bad, hint in {
        'not = ""': "how it sounds",
        "Ann = [1]": "how it sounds",
        'board = "x"': "above",
    }.items():
        with pytest.raises(UsageError, match=hint):
            parse_settings(f"[pronounce]\n{bad}", "x")


@pytest.mark.parametrize(
    "emoji",
    ["🍵", "❤️", "☕", "👍🏽", "👨‍👩‍👧", "🇨🇿🇬🇧", "1️⃣", "#️⃣", "🏴\U000e0067\U000e0062\U000e007f"],
)
def test_an_emoji_beside_words_is_not_read_out(emoji):
    for text in (f"{emoji} More tea!", f"More{emoji}tea!", f"More tea {emoji}!", f"More tea!{emoji}"):
        assert said(text) == [("More tea!", "en")]


def test_an_emoji_by_itself_is_the_message_and_other_signs_stay():
    assert said("👍🏽") == [("👍", "en")]
    assert said("❤️❤️❤️👎!") == [("❤ 👎", "en")]
    assert said("5️⃣5️⃣") == [("55", "en")]
    assert said("I want 🍵", pronounce={"🍵": "tea"}) == [("I want tea", "en")]
    assert said("#1 costs £5 * 2 at 20 °C ©") == [("#1 costs £5 * 2 at 20 °C ©", "en")]


def test_a_mark_that_stands_alone_is_named():
    assert said("?") == [("question mark", "en")]
    assert Diction("de").phrases("z, ., ,, ’")[0].text == "z, Punkt, Komma, Apostroph"
    assert Diction("es").phrases("Ó")[0].text == "o acentuada"
    assert said("Well, - no. Why?") == [("Well, - no. Why?", "en")]
