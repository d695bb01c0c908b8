"""A simulated patient who stands in for the amplifier of a whole live session."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from acquisition.lsl.config import configure
from assist.console import say
from assist.errors import UsageError
from assist.messages import Request
from assist.settings import Settings
from assist.simulation.streaming import GESTURES, StreamingPatient
from stimulus.boards.board import BoardSet
from stimulus.screens.window import has_display

PATIENCE_S = {"adaptive": 60.0, "vote": 1000.0}  # for each choice


def _wants(asked: list[str], boards: BoardSet, settings: Settings) -> list[str]:
    """Those asked for, if they can be had, or else two of the home board's plain items."""
    known = {item.id for board in boards.boards.values() for item in board.items} | set(GESTURES)
    if len(boards.boards) > 1 or boards.spells or settings.actions:
        known |= {"yes", "no", "undo", "home"}
    for want in asked:
        spelt = len(want) == 1 or want.startswith("word:") or want in ("space", "backspace", "speak")
        if want not in known and not (boards.spells and spelt):
            raise UsageError(f"There is no item {want}. Choose from: {', '.join(boards.home.layout.items)}.")
    plain = [item.id for item in boards.home.items if item.say and not item.commands]
    return asked or plain[3::3][:2] or plain[:2] or [boards.home.items[0].id]


@contextmanager
def demonstration(
    request: Request, asked: list[str], boards: BoardSet, settings: Settings
) -> Iterator[Request]:
    """Gives the request for a session that listens to this patient, and ends when they have had their say."""
    wants, name = _wants(asked, boards, settings), f"blinkspeak-demo-{uuid.uuid4().hex[:8]}"
    if request.screen == "window" and not has_display():
        say("There is no display, so the session is shown here in the terminal.")
        request = replace(request, screen="terminal")
    choices = None if wants[-1] in GESTURES else sum(want not in GESTURES for want in wants)
    configure()
    say(f"The simulated patient wants: {', '.join(wants)}.")
    patient = StreamingPatient(name, f"source_id='{name}-markers'", wants, request.seed or 0)
    patient.start()
    try:
        yield replace(
            request,
            given={**request.given, "stream": name, "channels": ""},
            selections=request.selections or choices,
            duration_s=request.duration_s or PATIENCE_S[settings.rule] * len(wants),
            lan=False,
            demo_id=f"{name}-markers",
        )
    finally:
        patient.stop()
