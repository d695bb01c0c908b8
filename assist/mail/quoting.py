"""Leaves out of a letter the history that it quotes, and the line that a phone adds.

A relative's program need not speak the patient's language, so the words of all six are looked for at once.
Where it is in doubt, a line stays.
"""

import re
from difflib import SequenceMatcher

_QUOTED = re.compile(r" ?>( |>|$)")
_WROTE = re.compile(
    r"(?i)\b(wrote|writes|schrieb|geschrieben|a écrit|escribió|napsala?|napisała?|napisana|pisze)\b"
)
_ADDRESS = re.compile(r"[\w.+-]@[\w-]+\.\w")
_TIME = re.compile(r"\d[:h.]\d\d\b")
_DATE = re.compile(r"\b(19|20)\d\d\b|\d[./] ?\d\d?[./] ?\d\d\b")
# Yahoo's plain text runs the answer, the attribution and the history into one line, with spaces between.
_RUN_IN_ATTRIBUTION = re.compile(
    r"  ((?:On|Am|Le|El|En|Dne|W dniu) [^\n<]{15,150}<\S{1,100}@\S{1,100}>[^\n:]{5,25}:)"
)
_LONGEST_ATTRIBUTION = 300
_SHORTEST_WRAPPED = 40  # A program wraps a line at about 75 characters, and a long address moves down whole.

# The labels of the block of headers that Outlook and many webmails put above the history.
_FROM = r"from|von|de|od|nadawca"
_SUBJECT = r"subject|betreff|objet|sujet|asunto|předmět|temat"
_OTHER_LABELS = (
    r"sent|date|to|cc|reply-to|gesendet|datum|an|envoyé( le)?|à|a|pour|copie à|enviado( el)?|fecha|para"
    r"|odesláno|komu|kopie|wysłan[oe]|data|do|dw|adresat"
)
_HEADER = re.compile(rf"(?i) *\*?(?:(?P<sender>{_FROM})|(?P<subject>{_SUBJECT})|{_OTHER_LABELS}) ?\*?:")
_MOST_HEADER_LINES = 10
_MOST_COMPARED_WORDS = 1500  # The time grows with its square.
_TITLED_RULE = re.compile(r"-{3,20}[^-].{0,60}-{3,20}")  # As in "-----Original Message-----".

# A phone's line is one of these openings, and then only such words, so that a sentence of one's own stays.
_SENT_WITH = (
    r"sent (from|with|via|using)|von meine[mr](/meiner)?|gesendet (von|mit|über)|diese nachricht wurde von"
    r"|envoyé (de|depuis|à partir|avec)|enviado (desde|de|con)|(ode|po)sláno ze?|wysłan[eoa] (ze?|przez)"
    r"|(get|obtenir|télécharge[rz]|obtener|descarga|získat|stáhnout|pobierz|uzyskaj)( \w+)?(?= outlook)"
)
_LINKING = (
    r"my|the|for|on|app|meinem|der|für|mit|auf|gesendet|mon|ma|de|pour|sur|l['’]application|appareil|mi|para|en"
    r"|mého|aplikace|pro|zařízení|chytrého|mojego|aplikacji|programu|dla|do|na|systemu|urządzenia"
)
_DEVICES = (
    r"(iphon|ipad|android|smartphon|smartfon|tablet|tel[eé]fon|mobil|outlook)[\w'’-]*"
    r"|(cell )?phone|device|handy"
    r"|gerät|téléphone|móvil|samsung|galaxy|huawei|xiaomi|ios|windows|10|yahoo|gmx|web\.de|proton|aol|orange"
    r"|mail|courrier|correo|pošta|poczta"
)
_PHONE_LINE = re.compile(
    rf"(?i)(({_SENT_WITH})( ({_LINKING}))*( ({_DEVICES}))( ({_LINKING}|{_DEVICES}))*\.?"
    r"|outlook für (ios|android) (beziehen|herunterladen)|yahoo mail ?[:–] [^.!?]{0,50})( ?<http\S+>)?"
)


def own_words(text: str, answered: str = "") -> str:
    """What the sender wrote above, below or within the history. `answered` is the letter quoted, if known."""
    lines = [line.rstrip() for line in _RUN_IN_ATTRIBUTION.sub(r"\n\1\n", text).split("\n")]
    kept: list[str] = []
    at = 0
    is_in_history = False  # There, some programs put no space after the >.
    while at < len(lines):
        line = lines[at]
        if _QUOTED.match(line) or (is_in_history and line.startswith(">")):
            is_in_history = True
            kept.append("")
            at += 1
        elif end := _end_of_headers(lines, at) or _end_of_attribution(lines, at):
            while kept and (not kept[-1] or _TITLED_RULE.fullmatch(kept[-1].strip())):
                kept.pop()
            if not _is_quote_next(lines, end):
                kept += ["", _added_to(answered, " ".join(lines[end:]))]
                break
            is_in_history = True
            at = end
        else:
            kept.append("" if re.fullmatch("[-_=—]{2,}", line.strip()) else line)
            at += 1
    paragraphs = re.split(r"\n\n+", "\n".join(kept).strip())
    return "\n\n".join(filter(None, map(_without_phone_line, paragraphs)))


def _added_to(answered: str, history: str) -> str:
    """In a history that has no marks, only the letter itself can tell an answer from a quoted word."""
    written = answered.split()[:_MOST_COMPARED_WORDS]
    quoted = history.split()[:_MOST_COMPARED_WORDS]
    comparison = SequenceMatcher(None, written, quoted)
    if 2 * sum(block.size for block in comparison.get_matching_blocks()) <= len(written):
        return ""
    changes = comparison.get_opcodes()
    return "\n\n".join(" ".join(quoted[start:end]) for kind, _, _, start, end in changes if kind != "equal")


def _is_quote_next(lines: list[str], at: int) -> bool:
    return next(filter(None, lines[at : at + 5]), "").lstrip().startswith(">")


def _end_of_headers(lines: list[str], at: int) -> int | None:
    """Where a block of headers that begins here ends. An itinerary's From and To are none."""
    if not _HEADER.match(lines[at]):
        return None
    headers = {}
    for number, line in enumerate(lines[at : at + _MOST_HEADER_LINES], at):
        if not line or _QUOTED.match(line):
            break
        if header := _HEADER.match(line):
            headers[number] = header
    senders = [header.string for header in headers.values() if header["sender"]]
    has_subject = any(header["subject"] for header in headers.values())
    is_block = len(headers) >= 3 and senders and (has_subject or _ADDRESS.search(senders[0]))
    return max(headers) + 1 if is_block else None


def _end_of_attribution(lines: list[str], at: int) -> int | None:
    """Where a line such as "On Saturday, Anna wrote:" that begins here ends, even if it is wrapped."""
    for end, line in enumerate(lines[at : at + 3], at + 1):
        if line.endswith(":"):
            is_marked = _is_quote_next(lines, end)
            # If it is whole without its first line, that line is the sender's own.
            whole, rest = (" ".join(lines[start:end]) for start in (at, at + 1))
            return end if _is_attribution(whole, is_marked) and not _is_attribution(rest, is_marked) else None
        if len(line) < _SHORTEST_WRAPPED:
            break
    return None


def _is_attribution(words: str, is_marked: bool) -> bool:
    """Before a history that is not marked as such, all the rest would go, so more signs are needed."""
    if len(words) > _LONGEST_ATTRIBUTION:
        return False
    wrote, address = _WROTE.search(words), _ADDRESS.search(words)
    if _TIME.search(words) and _DATE.search(words):
        return bool(wrote or address) if is_marked else bool(wrote and address)
    # Thunderbird can write just a name and the verb.
    return is_marked and bool(wrote and wrote.start() and not address and len(words.split()) <= 5)


def _without_phone_line(paragraph: str) -> str:
    others, _, last = paragraph.rpartition("\n")
    return others if _PHONE_LINE.fullmatch(last.strip()) else paragraph
