"""The capitals of what is spelt on a keyboard that has none."""

import re
from collections.abc import Sequence

from stimulus.language import Language


def capitalised(text: str, language: Language, names: Sequence[str] = ()) -> str:
    """The text with its capitals, and of the same length."""
    return re.sub(r"(^|[.?!] +)([^\Wß])", lambda start: start[1] + start[2].upper(), text)
