"""Channel names: their standard spelling, and which of a source's channels to use."""

import re
from collections.abc import Mapping, Sequence

from acquisition.errors import SourceError

MONTAGE = ("Fp1", "Fp2", "Fz", "Cz", "Pz")  # The original study's electrodes.
# An LSL stream of EEG, live or recorded, has one of these types.
EEG_STREAM_TYPES = ("eeg", "exg", "eog", "")
# Where to look for blinks, likeliest first. The detector moves to whichever shows them best.
BLINK_SITES = (
    ("Fp1", "Fp2", "Fpz"),
    ("TP9", "TP10"),  # a headband's, whose reference is on the forehead
    ("AF7", "AF8", "AF3", "AF4", "AFz"),
    ("VEOG", "EOG"),
    ("Fz",),
    ("F3", "F4", "F5", "F6", "F7", "F8"),
    ("T7", "T8", "T3", "T4"),
    ("Cz", "Pz"),  # only against a nose reference
)
EYE_SITE = "EOG"  # A channel that is found to show blinks is given this name.
SITE_RANK = {name: rank for rank, names in enumerate(BLINK_SITES) for name in names}
_SPARE_RANKS = {SITE_RANK[name] for name in ("TP9", "F3", "T7")}  # of no use beside the forehead's own
_MAX_LISTED = 24  # A message lists no more channels than this.

_SITE = re.compile(
    r"(?:eeg[\s_:-]*)?"  # a prefix, as in "EEG Fp1"
    r"(fp|af|fc|ft|cp|tp|po|[fctpoamin])(z|\d{1,2})\.*"  # the 10-20 region and place, and any padding dots
    r"(?:\s*[-:/_]\s*(?:ref\w*|le|ar|avg|nose|nz|cz|fcz|[am][12]|a1a2|m1m2))?",  # a reference, as in "-REF"
    re.IGNORECASE,
)


class AmplifierMapping(dict[str, str]):
    """A mapping that belongs to a patient's amplifier, and so not to what was recorded through it."""


def standard_name(label: str) -> str:
    """`FP1`, `Fp1.` and `EEG Fp1-REF` all give `Fp1`. Other labels stay as they are."""
    label = label.strip()
    if label.upper() in ("EOG", "VEOG"):
        return label.upper()
    match = _SITE.fullmatch(label)
    return match[1].upper().replace("FP", "Fp") + match[2].lower() if match else label


def is_site(label: str) -> bool:
    """Whether it names an electrode on the head."""
    return bool(_SITE.fullmatch(label.strip())) or standard_name(label) in SITE_RANK


def parse_mapping(text: str) -> dict[str, str]:
    """Read `Fp1=1,Fp2=2`. The right side is a position from 1, or the source's own label."""
    mapping: dict[str, str] = {}
    for part in filter(str.strip, re.split("[,;]", text)):
        name, _, source = part.partition("=")
        name = name.strip()
        source = source.strip()
        if not name or not source:
            raise SourceError(
                f"Cannot read the channel {part.strip()!r}. Write it as in Fp1=1,Fp2=2.",
                cause="channels_unreadable",
            )
        if standard_name(name) in mapping:
            raise SourceError(
                f"The channel {name} is given twice. Give each name once.", cause="channels_unreadable"
            )
        mapping[standard_name(name)] = source
    return mapping


def rename(labels: Sequence[str], mapping: Mapping[str, str], source: str) -> list[str]:
    """Standard names for all of a source's channels, with the user's mapping applied."""
    names = [standard_name(label) or str(i + 1) for i, label in enumerate(labels)]
    positions = {position(names, wanted, source): name for name, wanted in mapping.items()}
    if len(positions) < len(mapping):
        raise SourceError(
            "Two names are given to one channel. Give each its own, as in Fp1=1,Fp2=2.",
            cause="channels_unreadable",
        )
    for i, name in enumerate(names):
        if i in positions:
            names[i] = positions[i]
        elif name in mapping:  # The user has given its label to another channel, so it goes by its number.
            names[i] = str(i + 1)
    return names


def position(names: list[str], wanted: str, source: str) -> int:
    """The index of the channel that the user calls `wanted`: a position from 1, or a label."""
    if wanted.isdecimal() and len(wanted) <= 5 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    folded = [name.casefold() for name in names]
    if folded.count(standard_name(wanted).casefold()) == 1:
        return folded.index(standard_name(wanted).casefold())
    raise SourceError(
        f"{source} has no channel {wanted}. Give a position from 1 to {len(names)}, "
        f"or one of its labels: {_listing(names)}.",
        cause="no_such_channel",
        facts={"channel": wanted},
    )


def blink_sites(names: Sequence[str]) -> list[str]:
    """Those of these channels that may show blinks, likeliest first."""
    forehead = any(name in names for name in BLINK_SITES[0])
    return [
        name for name, rank in SITE_RANK.items() if name in names and not (forehead and rank in _SPARE_RANKS)
    ]


def has_eye_site(names: Sequence[str]) -> bool:
    """Whether any of these is the name of a site near the eyes."""
    return any(SITE_RANK.get(name, len(BLINK_SITES)) <= SITE_RANK[EYE_SITE] for name in names)


def is_horizontal(name: str) -> bool:
    """Whether an EOG's name, such as `HEOG` or `EOG_h`, says that it lies across the eyes."""
    return bool(re.search(r"(?i)h.?eog|eog.?h|horiz", name))


def with_eye_site(names: Sequence[str]) -> list[str]:
    """If no site is near the eyes, a channel such as `VEOGb` or `FP1-F7` gets the name `EYE_SITE`."""
    named = list(names)
    near = [
        i for i, name in enumerate(names) if re.search(r"(?i)eog|\bfp[12z]", name) and not is_horizontal(name)
    ]
    if near and not has_eye_site(names):
        named[near[0]] = EYE_SITE
    return named


def site_groups(names: Sequence[str]) -> tuple[list[list[int]], int]:
    """The channels' positions, site by site, and how many of the sites can be trusted to show blinks."""
    ranks = [SITE_RANK.get(name, len(BLINK_SITES)) for name in names]
    present = sorted(set(ranks))
    groups = [[i for i, own in enumerate(ranks) if own == rank] for rank in present]
    if present[0] >= SITE_RANK["Fz"]:  # With no channel near the eyes, all sites have to be trusted.
        return groups, len(groups)
    return groups, sum(rank <= SITE_RANK["F3"] for rank in present)


def pick(names: Sequence[str], needed: Sequence[str], source: str) -> list[int]:
    """Positions of the `needed` channels or, if none is named, of all that can show a blink."""
    wanted = list(needed) or blink_sites(names)
    advice = (
        f"Its channels are: {_listing(names)}. "
        "If they go by other labels, say which is which, as in --channels Fp1=1,Fp2=2."
    )
    if missing := ", ".join(name for name in wanted if name not in names):
        raise SourceError(
            f"{source} lacks {missing}. {advice}", cause="channels_missing", facts={"electrodes": missing}
        )
    if not wanted:
        raise SourceError(
            f"{source} has no channel near the eyes, such as Fp1 or Fp2. {advice}", cause="no_eye_channel"
        )
    for name in wanted:
        if names.count(name) > 1:
            raise SourceError(
                f"{source} has several channels named {name}. "
                "Say which is which by position, as in --channels Fp1=1,Fp2=2.",
                cause="no_eye_channel",
            )
    return [names.index(name) for name in wanted]


def _listing(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MAX_LISTED])
    if len(names) > _MAX_LISTED:
        listed += f" and {len(names) - _MAX_LISTED} more"
    return listed
