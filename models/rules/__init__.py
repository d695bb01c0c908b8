"""Rules turn scores into a selection, or into none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Decision:
    """The item that a rule selects."""

    item: int  # its index on the board
    confidence: float  # from 0 to 1; docs/method.md says how each rule reckons it
