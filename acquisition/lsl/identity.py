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

    @property
    def name_at_host(self) -> str:
        """How a user names the stream of this name on that computer, whatever its id."""
        return f"{self.name}@{self.host}"

    def name_for(self, other: "Identity") -> str:
        """The plainest name by which a user can choose `other` in this stream's place."""
        if other.name != self.name:
            return other.name
        return other.source_id if other.source_id not in ("", self.source_id) else other.name_at_host
