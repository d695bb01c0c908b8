"""Capitals, the keys that speak or call, long texts, and the large keyboard."""

from itertools import pairwise

import numpy as np
import pytest
from testbed.spelling_sitting import ways_to_keys

from assist.conversation.meaning.blocks import BACK, BLOCK, as_blocks
from assist.conversation.meaning.capitals import capitalised
from assist.conversation.meaning.speller import (
    CONTEXT_STEP,
    FINISHES,
    KEPT_CHARACTERS,
    SENTENCE,
    WORD,
    Speller,
)
from assist.conversation.scanner import Scanner
from assist.engine.engine import Engine
from assist.settings import Settings
from assist.sound.speaking.diction import Diction
from models.model import Model
from stimulus.language import Language, available

ENGLISH = Language()
NAMES = ("Anna", "O\u2019Brien", "Anne-Marie", "Will Smith", "Don", "İpek", "McLeod", "iPad", "van Gogh", " ")
LONG_TEXTS = ["the rain has stopped at last. " * 66, "and then we went out " * 95, "x" * 2000]


def offers(board, kind=(WORD, SENTENCE)):
    return {item.id: item.label for item in board.items if item.id.startswith(kind)}


def shares(board, prior):
    return dict(zip(board.layout.items, np.divide(prior, sum(prior)), strict=True))


def places(board):
    return dict(zip(board.layout.items, board.layout.cells, strict=True))


@pytest.mark.parametrize(
    ("code", "written"),
    [
        ("en", "Yes. Is it on Monday? I'm sure I may go in June"),
        ("en", "It is 3.5 at 4. Then 2 more. 3 days, it is"),
        ("en", "Ask Anna's friend O'Brien, Anne-Marie, İpek or McLeod in the savanna"),
        ("en", "Will you? I will ask Will Smith, and don't ask Don"),
        ("en", "iPad or van Gogh? Van Gogh"),
        ("en", ""),
        ("de", "ßa. Über den 3. oder 14. Mai 2020. Ärger"),
        ("cs", "Čau, přijď 3. května. Já i ty"),
        ("pl", "Łóżko i ja. Źle"),
        ("fr", "J'ai vu l'ami d'Anna lundi. À demain"),
        ("es", "¿Él viene el lunes? ¡Sí! Ñam"),
    ],
)
def test_spelt_text_gets_its_capitals_and_keeps_its_length(code, written):
    spelt = written.replace("İ", "i").lower()
    assert capitalised(spelt, Language(code), NAMES) == written
    assert capitalised(written, Language(code), NAMES) == written


def test_the_voice_gets_a_capitalised_word_as_a_word():
    [phrase] = Diction("en").phrases(capitalised("i. a us visa for anna", ENGLISH, NAMES))
    assert phrase.text == "I. A us visa for Anna"


def test_offers_show_their_capitals_and_are_learnt_in_any_case():
    speller = Speller(ENGLISH, {}, names=NAMES)
    speller.count("Bring my Ukulele", 1)
    assert offers(speller.board("ask ann")[0])["word:anna"] == "Anna"
    assert offers(speller.board("my uk")[0])["word:ukulele"] == "ukulele"
    assert offers(speller.board("yes. uk")[0])["word:ukulele"] == "Ukulele"
    assert speller.context("hello. i saw anna to").text == "I saw Anna"


def test_offers_go_by_the_present_sentence_and_replace_only_that():
    speller = Speller(ENGLISH, {}, ["it is late. bring my oboe"] * 10)
    board, _ = speller.board("dear anna. bring m", finish="send")
    assert offers(board, SENTENCE) == {"sentence:bring my oboe": "Bring my oboe"}
    commands = board.item("sentence:bring my oboe").commands
    assert commands == (":delete-word", ":delete-word", "+bring my oboe", ":space")
    assert "word:bring" in offers(speller.board("dear anna. ", finish="send")[0])
    assert not offers(speller.board("dear anna. bring m", finish="done")[0], SENTENCE)


def test_a_full_stop_mostly_ends_a_message_and_seldom_a_letter():
    speller = Speller(ENGLISH, {})
    assert shares(*speller.board("i am well. "))["speak"] > 0.5
    assert shares(*speller.board("i am well. ", finish="send"))["send"] < 0.2
    before_stop = shares(*speller.board("i am well ", finish="send"))
    assert before_stop["."] > before_stop["send"]


@pytest.mark.parametrize("text", LONG_TEXTS, ids=["sentences", "no stops", "no spaces"])
def test_a_long_text_is_neither_offered_whole_nor_told_to_the_model(text):
    speller = Speller(ENGLISH, {})
    contexts = [speller.context(text[:end]) for end in range(1800, len(text))]
    # A context that only grows costs the model one token, and any other is read anew.
    afresh = [b for a, b in pairwise(contexts) if a.earlier != b.earlier or not b.text.startswith(a.text)]
    assert len(afresh) <= 7  # in some 40 words
    for _ in range(7):
        speller.count(text, 1)
    assert speller.said[-1] == text
    assert len("".join(speller.said)) <= KEPT_CHARACTERS + len(text)
    for context in (*contexts, speller.context("")):
        assert max(map(len, (context.text, *context.earlier))) < 2 * CONTEXT_STEP
    assert all(len(label) < 100 for label in offers(speller.board(text[:5])[0]).values())


@pytest.mark.parametrize("is_large", [False, True])
def test_keys_that_speak_or_call_need_the_full_margin_and_large_ones_are_marked_singly(is_large):
    speller = Speller(ENGLISH, {})
    board, prior = speller.board("no", is_large=is_large)
    assert ":call" in board.item("help").commands
    if is_large:
        board, prior = as_blocks(board, prior, "block:keys", ENGLISH)
    engine = Engine(["Fp1"], 250, Model())
    scanner = Scanner(board.layout, Settings(), engine, np.random.default_rng(0), True, prior, spelling=True)
    strict = {item.id for i, item in enumerate(board.items) if i not in scanner.round.forgiving}
    assert strict - {"again"} == {"help", "wait", "misunderstood", "speak"}
    assert scanner.paradigm == ("single" if is_large else "sets")


@pytest.mark.parametrize("code", available())
def test_no_key_moves_and_the_large_keyboard_reaches_them_all(code):
    language = Language(code)
    usual = Speller(language, {}).keys("")
    names = ("Þór", "Дмитрий", "Ελευθέριος", "李明")
    for finish in FINISHES:
        board = Speller(language, {}, names=names).keys("", finish)
        moved = {name for name, cell in places(usual).items() if places(board).get(name) != cell}
        assert moved <= {"speak"}
        assert places(board)[finish] == places(usual)["speak"]

        ways = ways_to_keys(board, language)
        assert ways.keys() == set(board.layout.items)
        assert max(len(ways[letter]) for letter in language.table("writing")["letters"]) <= 2
        for opened in {"", *(block for way in ways.values() for block in way)}:
            shown, _ = as_blocks(board, (), opened, language)
            assert len({item.label for item in shown.items}) == len(shown.items) <= 9
            assert places(shown)["help"] == (2, 2)
            assert places(shown).get(BACK) == ((2, 1) if opened else None)
            if "names" not in opened and opened.isascii():
                without_names, _ = as_blocks(usual, (), opened, language)
                kept = places(without_names).items() - places(shown).items()
                assert {name for name, _ in kept} <= {"speak"}


def test_blocks_have_their_keys_odds_and_help_is_never_the_favourite():
    speller = Speller(ENGLISH, {})
    board, prior = speller.board("th", is_large=True)
    usual = shares(board, prior)
    first = shares(*as_blocks(board, prior, BACK, ENGLISH))
    assert first["block:A – E"] == pytest.approx(sum(usual[letter] for letter in "abcde"), rel=0.02)
    assert len(offers(board)) == 2
    assert offers(board).keys() < first.keys()

    shown, prior = as_blocks(board, prior, "block:0 – 4", ENGLISH)
    unlikely = shares(shown, prior)
    assert BLOCK in shown.item(BACK).commands
    assert max(unlikely, key=unlikely.get) == BACK
    assert unlikely["help"] == pytest.approx(usual["help"], rel=0.05)
