"""Puts the next board on the screen, and gives the patient time to take it in."""

from collections.abc import Generator
from dataclasses import replace

from assist.conversation.conversation import Conversation
from assist.conversation.meaning.dialogue import Dialogue, View
from assist.conversation.meaning.speller import SENTENCE, SENTENCE_PLACES, SPELLING, WORD, WORD_PLACES
from assist.conversation.orders import Predict, Prepare, Say
from assist.conversation.scanner import scene_of
from assist.settings import Settings
from stimulus.boards.board import Board
from stimulus.scene import Scene

SETTLE_S = 0.8  # to find one's item on a new board
NEXT_KEY_S = 0.5  # to find the next key on a keyboard that was up already
READ_S = 0.25  # for each offer that is new
FORECAST_WAIT_S = 0.45  # within the pause, so that a slow language model delays no cue


def present_board(
    conversation: Conversation, dialogue: Dialogue, predicting: bool
) -> Generator[float, None, View]:
    """Part of a script. With `predicting`, a language model is asked for the keyboard's offers first."""
    before = conversation.screen.scene
    same_keyboard = dialogue.spelling and before.cursor is not None
    stretch = conversation.engine.tempo.stretch
    ready_s = conversation.now_s + stretch * (NEXT_KEY_S if same_keyboard else SETTLE_S)
    if dialogue.spelling and predicting and not dialogue.speller.has_forecast(dialogue.context):
        conversation.order(Predict(dialogue.context))
        _show(conversation, dialogue.bare_keyboard())
        until_s = conversation.now_s + FORECAST_WAIT_S
        while conversation.now_s < until_s and not dialogue.speller.has_forecast(dialogue.context):
            yield until_s
    board, prior = dialogue.view()
    if conversation.has_signal:
        _show(conversation, board)
        conversation.order(Prepare(_likely_speech(board, conversation.settings.spoken_cues)))
        if dialogue.spelling:
            known = before.layout.items if before.layout else ()
            offers = [name for name in board.layout.items if name.startswith((WORD, SENTENCE))]
            ready_s += stretch * READ_S * sum(name not in known for name in offers)
        elif dialogue.menus.top:  # Its items have no fixed places, and many have no picture.
            ready_s += stretch * READ_S * sum(not (item.emoji or item.image) for item in board.items)
        yield from conversation.pause(ready_s - conversation.now_s)
    return board, prior


def board_scene(board: Board, settings: Settings) -> Scene:
    """A board with its title, and with the draft or the page that belongs to it."""
    scene = replace(scene_of(board, settings), heading=board.title, text=board.text, cursor=board.cursor)
    if board.cursor is None or settings.keyboard == "blocks":
        return scene
    return replace(scene, wide_rows=((0, WORD_PLACES), (board.layout.rows - 1, SENTENCE_PLACES)))


def _show(conversation: Conversation, board: Board) -> None:
    scene = board_scene(board, conversation.settings)
    if conversation.practice and board.id not in (SPELLING, "consent"):
        scene = replace(scene, heading=conversation.text("practice"))
    conversation.screen.show(scene)


def _likely_speech(board: Board, spoken_cues: bool) -> tuple[Say, ...]:
    """What the voice should have ready while this board is up."""
    speeches = []
    for item in board.items:
        speeches.append(Say(item.say, item.language, item.sound))
        if spoken_cues:
            speeches.append(Say(item.label, item.language))
    return tuple(speeches)
