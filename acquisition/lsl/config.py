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


def _own_file() -> Path | None:
    """Where liblsl itself would look, in its order. It does not, once it is handed a config."""
    folders = (Path(), Path("~/lsl_api").expanduser(), Path("/etc/lsl_api"))
    paths = (folder / "lsl_api.cfg" for folder in folders)
    return next((path for path in paths if path.is_file()), None)


def config_text(lan: bool) -> str:
    """What liblsl will be told. LSLAPICFG is obeyed whole; any other file leaves loopback only with `lan`."""
    config = configparser.ConfigParser(inline_comment_prefixes=(";", "#"), interpolation=None, strict=False)
    config.optionxform = str  # type: ignore[assignment, method-assign]
    config.read_dict({"log": {"level": "-3"}})  # liblsl then prints only fatal errors.
    # liblsl falls back to the whole network on a missing file, a BOM or a stray comment,
    # so the user's file is parsed here and handed over clean.
    named = os.environ.get("LSLAPICFG")
    path = Path(named) if named else _own_file()
    if path:
        try:
            config.read_string("\n".join(map(str.strip, read_text(path).split("\n"))))
        except (SourceError, configparser.Error) as error:
            reason = str(error).splitlines()[0]
            raise SourceError(
                f"LSLAPICFG names an unusable file ({reason}) Correct it, or unset it."
                if named
                else f"LSL's settings in {path.absolute()} are unusable ({reason}) Correct or remove them."
            ) from error
    if not (named or lan):
        config.read_dict(_LOOPBACK)
    return "".join(
        f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in config[section].items())
        for section in config.sections()
    )


def configure(lan: bool = False) -> None:
    """Call once in each process, before any other use of LSL."""
    pylsl.set_config_content(config_text(lan))
