"""Correct characters a minute, for grafted patients who mend their own slips."""

import multiprocessing
from dataclasses import replace

import harness
import numpy as np
from donors import Donor, donors
from grafting import GraftedPatient, Manner
from sitting import boards_of, calibrate, session

from assist.conversation.speller import SPELLING, Speller
from assist.events import Message
from assist.profile.boards import open_boards
from assist.settings import Settings
from stimulus.boards.board import Board
from stimulus.language import Language

# Nothing in the speller is fitted to these: its words come from wordfreq alone.
SENTENCES = (
    "please move my left arm",
    "when is my daughter coming",
    "the pillow is too high",
    "i want to watch the football tonight",
    "can you read me the letter",
    "my mouth feels dry",
    "tell him i said happy birthday",
    "what did the doctor say about the scan",
    "open the curtains a little",
    "i slept badly because of the noise",
    "bring my glasses tomorrow",
    "how was your holiday",
)
GIVE_UP_S = 900.0


def wanted(board: Board, text: str, sentence: str) -> str:
    if board.id != SPELLING:
        return "undo" if text else "spell"
    if text.rstrip() == sentence:
        return "speak"
    if not sentence.startswith(text):
        return "undo"
    word = sentence[len(text) - len(text.rpartition(" ")[2]) :].split()[0]
    return (
        f"word:{word}" if f"word:{word}" in board.layout.items else sentence[len(text)].replace(" ", "space")
    )


def spell(job: tuple[Donor, str]) -> tuple[int, float, int, int]:
    """Correct characters, minutes, selections and blinks. Each sentence starts with no words of one's own."""
    donor, paradigm = job
    rng, language, settings = np.random.default_rng(0), Language(), Settings()
    model, *_ = calibrate(GraftedPatient(donor, Manner(), rng), boards_of(9), settings, "blink")
    boards, correct, selections = open_boards("bedside", language), 0, 0
    settings = replace(settings, paradigm=paradigm, rest_after_s=0)
    sitting = session(GraftedPatient(donor, Manner(), rng), model, settings, boards)
    dialogue = sitting.conversation.dialogue
    for sentence in SENTENCES:
        dialogue.speller, start_s, seen, said = (
            Speller(language, {}),
            sitting.now_s,
            len(sitting.events),
            False,
        )
        while not said and sitting.now_s < start_s + GIVE_UP_S:
            board = dialogue.view()[0]
            want = wanted(board, dialogue.text, sentence)
            selections += bool(sitting.choose(want if want in board.layout.items else "undo").item)
            said = any(isinstance(e, Message) and e.text == sentence for e in sitting.events[seen:])
        correct += len(sentence) * said
    return correct, sitting.now_s / 60, selections, sitting.patient.n_blinks


def main() -> None:
    people = donors(harness.parser(__doc__).parse_args().recordings / "natural")
    figures = {}
    for paradigm in ("auto", "single"):
        with multiprocessing.get_context("spawn").Pool() as pool:
            results = np.array(pool.map(spell, [(donor, paradigm) for donor in people], 1))
        named = zip([*(donor.name for donor in people), "all"], [*results, results.sum(axis=0)], strict=True)
        rows = [[name, *(f"{value:.1f}" for value in (c / m, c / s, b / c))] for name, (c, m, s, b) in named]
        header = ["Person", "Characters a minute", "Characters a selection", "Blinks a character"]
        harness.show(f"Paradigm {paradigm}, with all pauses and the final Speak", [header, *rows])
        figures[f"{paradigm}_characters_per_minute"] = results[:, 0].sum() / results[:, 1].sum()
    harness.finish(figures)


if __name__ == "__main__":
    main()
