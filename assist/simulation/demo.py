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
from assist.simulation.streaming_patient import GESTURES, MANNERS, StreamingPatient
from stimulus.boards.board import BoardSet
from stimulus.screens.window import has_display

# A demo gives up after this long for each quick choice. A vote at the study's pace takes over seven minutes.
PATIENCE_S = {"adaptive": 60.0, "vote": 1000.0}


def wants_of(asked: list[str], boards: BoardSet, settings: Settings) -> list[str]:
    """What the patient will choose: the `asked` items and gestures, or else some of the home board's.

    Raises UsageError for an item that no board has.
    """
    known = {item.id for board in boards.boards.values() for item in board.items} | set(GESTURES)
    known |= {"help", "letters"} if settings.people else {"help"}
    if len(boards.boards) > 1 or boards.spells or settings.actions:
        known |= {"yes", "no", "undo", "home"}
    for want in asked:
        # The items of a question, the keyboard and the menus are made as the session goes.
        if want.startswith("answer-") or (want in known and want in ("spell", "letters", "privacy")):
            break
        if want not in known:
            raise UsageError(f"There is no item {want}. Choose from: {', '.join(boards.home.layout.items)}.")
    return asked or _usual_wants(boards)


def _usual_wants(boards: BoardSet) -> list[str]:
    """Up to two items that only speak: the fourth and the seventh, or on a small board the first two."""
    plain = [item.id for item in boards.home.items if item.say and not item.commands]
    if not plain:
        return [boards.home.items[0].id]
    return plain[3:7:3] or plain[:2]


@contextmanager
def streaming_patient(wants: list[str], seed: int, tempo: str) -> Iterator[tuple[dict[str, object], str]]:
    """Starts a patient. Gives the settings that listen to them, and the id of the markers that they watch."""
    name = f"blinkspeak-demo-{uuid.uuid4().hex[:8]}"
    configure()
    patient = StreamingPatient(name, f"source_id='{name}-markers'", wants, seed, tempo=tempo)
    patient.start()
    try:
        yield {"stream": name, "channels": "", "publish_markers": True}, f"{name}-markers"
    finally:
        patient.stop()


def screen_for(request: Request) -> str:
    """Without a display, a demo is shown in the terminal."""
    if request.screen == "window" and not has_display():
        say("There is no display, so the session is shown here in the terminal.")
        return "terminal"
    return request.screen


@contextmanager
def demonstration(request: Request, wants: list[str], settings: Settings, tempo: str) -> Iterator[Request]:
    """Gives the request for a session that listens to this patient, and ends when they have had their say."""
    # A gesture is no selection, so a demo that ends with one runs until its time is up.
    choices = None if wants[-1] in GESTURES else sum(want not in GESTURES for want in wants)
    slowness = MANNERS[tempo].latency_s / MANNERS["quick"].latency_s
    say(f"The simulated patient wants: {', '.join(wants)}.")
    with streaming_patient(wants, request.seed or 0, tempo) as (source, marker_id):
        yield replace(
            request,
            given={**request.given, **source},
            selections=request.selections or choices,
            duration_s=request.duration_s or PATIENCE_S[settings.rule] * len(wants) * slowness,
            lan=False,
            demo_id=marker_id,
        )
