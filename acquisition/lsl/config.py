"""Keeps LSL discovery on this machine unless the user asks for the network."""

import configparser
import os
from pathlib import Path

import pylsl

from acquisition.errors import SourceError
from acquisition.files.text import read_text

_HERE = "{127.0.0.1}"
_LOOPBACK = {
    "multicast": {
        "ResolveScope": "machine",
        "TTLOverride": "0",
        "ListenAddress": "127.0.0.1",
        **dict.fromkeys(("Interfaces", "AddressesOverride", "MachineAddresses"), _HERE),
    },
    "lab": {"KnownPeers": _HERE},
    "ports": {"IPv6": "disable"},
}


def config_text(lan: bool) -> str:
    """What liblsl will be told: the file in LSLAPICFG if set, else loopback, else its own defaults."""
    config = configparser.ConfigParser(inline_comment_prefixes=(";", "#"), interpolation=None)
    config.optionxform = str  # type: ignore[assignment, method-assign]
    config.read_dict({"log": {"level": "-3"}})
    # liblsl falls back to the whole network on a missing file, a BOM or a stray comment,
    # so the user's file is parsed here and handed over clean.
    if named := os.environ.get("LSLAPICFG"):
        try:
            config.read_string(read_text(Path(named)))
        except (SourceError, configparser.Error) as error:
            reason = str(error).splitlines()[0]
            raise SourceError(f"LSLAPICFG names an unusable file ({reason}) Mend it, or unset it.") from error
    elif not lan:
        config.read_dict(_LOOPBACK)
    return "".join(
        f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in config[section].items())
        for section in config.sections()
    )


def configure(lan: bool = False) -> None:
    """Call once in each process, before any other use of LSL."""
    pylsl.set_config_content(config_text(lan))
