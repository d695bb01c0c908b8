"""What the patient has decided about their own words."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Privacy:
    """Only the patient's own choices change it."""

    is_on: bool = False  # private mode
    shows_drafts: bool | None = None  # to the phones. None until the patient has answered, which means no
