"""What a rule hands back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Decision:
    item: int
    confidence: float
