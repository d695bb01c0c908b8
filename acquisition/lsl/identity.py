"""Which amplifier a stream belongs to."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Identity:
    """What stays the same when a connector is restarted. A name alone does not tell beds apart."""

    name: str
    kind: str
    source_id: str
    host: str

    @classmethod
    def of(cls, info: Any) -> "Identity":
        """`info` is a pylsl StreamInfo. This module stays free of pylsl, which loads NumPy."""
        return cls(info.name(), info.type(), info.source_id(), info.hostname())
