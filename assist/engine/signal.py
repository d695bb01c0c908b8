"""One verdict on the signal, from the state of each electrode."""

from collections.abc import Sequence

from acquisition.montage import SITE_RANK
from acquisition.quality import Contact


def verdict(names: Sequence[str], contacts: Sequence[int], needed: Sequence[str]) -> tuple[str, str]:
    """`ok`, `poor` or `lost`, and the reason. `needed` are a trained scorer's channels."""
    bad = {name: Contact(c) for name, c in zip(names, contacts, strict=True) if c >= Contact.NOISY}
    if not bad:
        return "ok", ""
    # Against an ear reference Cz and Pz see no blink, so they must not pass for a working signal.
    near = {name for name in names if SITE_RANK.get(name, 99) <= SITE_RANK["Fz"]}
    blind = (near if near - {"Fz"} else set(names)) <= bad.keys()
    lost = blind or 2 * len(bad.keys() & set(needed)) > len(needed)
    return "lost" if lost else "poor", ", ".join(f"{name} is {state}" for name, state in bad.items())
