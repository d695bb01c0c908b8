"""A long message, or a relative's letter, in the voice."""

import subprocess
import sys
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from testbed.bedside import until

from assist.sound import player
from assist.sound.bell import BEEPS, Bell
from assist.sound.speaking.diction import Diction
from assist.sound.speaking.pieces import FIRST_PIECE, LONGEST_PIECE, letters_for, pieces
from assist.sound.speaking.speech import has_espeak, synthesise
from assist.sound.speaking.voice import Loudspeaker

needs_espeak = pytest.mark.skipif(not has_espeak(), reason="espeak-ng is not installed")


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.sampled_from(["we", " ", " went", ". ", ", ", "7", "x" * 70, "家", "。"]), max_size=200))
def test_the_pieces_are_the_whole_text_and_none_takes_long(parts):
    text = "".join(parts)
    assert "".join(pieces(text)).replace(" ", "") == text.replace(" ", "")
    assert all(0 < sum(map(letters_for, piece[:-1]), 1) <= LONGEST_PIECE + 1 for piece in pieces(text))


def test_a_long_text_begins_with_a_short_piece_and_no_sentence_or_number_is_cut_needlessly():
    assert len(pieces("and then we went home " * 91)[0]) <= FIRST_PIECE
    sentence = "I would like to talk to the doctor about my medicine tomorrow morning."
    assert pieces(sentence) == [sentence]
    assert pieces(f"Dear Anna, thank you for the letter. {sentence}") == [
        "Dear Anna,",
        "thank you for the letter.",
        sentence,
    ]
    assert "1 234 567.89" in pieces("I paid 1 234 567.89 for it")[1]


@needs_espeak
@pytest.mark.parametrize(
    ("letter", "heard"),
    [
        ("[[h@loU]]", "at"),
        ("[[[h@loU]]]", "at"),
        ("[\xad[h@loU]]", "at"),
        ("\x0150S slow", "fifty"),
        ("Hello\0 goodbye", "goodbye"),
        ("<!-- goodbye -->", "goodbye"),
        ("<break/>", "break"),
        ("--help", "help"),
    ],
)
def test_a_code_in_a_letter_is_read_out_and_not_obeyed(letter, heard):
    def phonemes(text):
        command = ["espeak-ng", "-q", "-x", "-b", "1", "--stdin"]
        return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True).stdout

    (phrase,) = Diction("en").phrases(letter)
    assert phonemes(heard).strip().lstrip("'") in phonemes(phrase.text)


@needs_espeak
@pytest.mark.live
@pytest.mark.skipif(sys.platform != "linux", reason="It uses flock.")
def test_the_bell_gets_a_loudspeaker_that_takes_one_sound_at_a_time_and_nothing_is_left_unsaid(
    tmp_path, loudspeaker, monkeypatch
):
    # The lock is held for as long as a real device would be, which the recording one is not.
    holding = 'aplay -q "$0" && sleep $(($(stat -Lc %s "$0") * 1000 / 44100))e-3'
    monkeypatch.setattr(player, "_PLAYERS", (["flock", "-n", str(tmp_path / "device"), "sh", "-c", holding],))
    text = "Thank you for your letter, it made me laugh and cry, and I will write back to you very soon."
    wavs = [tmp_path / f"{number}.wav" for number, _ in enumerate(pieces(text))]
    for piece, wav in zip(pieces(text), wavs, strict=True):
        synthesise(piece, "en", wav)
    with closing(Loudspeaker("en", lambda _: None)) as voice, closing(Bell(lambda _: None)) as bell:
        voice.say(text)
        until(lambda: loudspeaker.count(wavs[0]))
        voice.note_alarm(True)
        bell.ring(True)
        until(lambda: loudspeaker.count(BEEPS))
        assert not loudspeaker.count(wavs[-1])
        until(lambda: not voice.busy)
    assert [loudspeaker.count(wav) for wav in wavs] == [1] * len(wavs)
