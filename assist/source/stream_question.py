"""Asks at the terminal which of several streams is the patient's."""

import sys
from collections.abc import Sequence

from assist.console import say


def can_ask() -> bool:
    """Whether standard input is a terminal, at which someone could answer."""
    return bool(sys.stdin and sys.stdin.isatty())


def ask_which_stream(summaries: Sequence[str]) -> int | None:
    """The position of the one that whoever is at the terminal chooses, if anyone does."""
    if not can_ask():
        return None
    for number, summary in enumerate(summaries, 1):
        say(f"  {number}. {summary}")
    say("Several streams are here. Type the number of the patient's EEG, then Enter:")
    numbers = [str(number) for number in range(1, len(summaries) + 1)]
    answer = sys.stdin.readline().strip()
    return numbers.index(answer) if answer in numbers else None
