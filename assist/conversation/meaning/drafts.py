"""What the patient has begun to write, and has not yet spoken or sent."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Draft:
    """A message or a letter, as it was spelt."""

    text: str = field(default="", repr=False)  # up to the cursor
    after: str = field(default="", repr=False)  # beyond the cursor, while an earlier word is being replaced
    to: str = ""  # the address of a letter. A message has none
    id: str = ""  # of a letter, so that it is sent only once
    is_private: bool = False  # some of it was written in private mode
    is_shelved: bool = False  # All but the one on the keyboard are.
    is_confirmed: bool = False  # a letter on its way to the outbox
