"""An icon on the desktop that opens the family's pages."""

import logging
import re
import shlex
import sys
from pathlib import Path

import platformdirs

from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile
from assist.service import batch_line, command_line
from stimulus.screens.images.pictures import emoji_svg

log = logging.getLogger(__name__)


def launcher_for(platform: str, command: list[str], icon: Path) -> tuple[str, str]:
    """The ending and the text of a file that runs `command` when it is clicked."""
    if platform == "win32":
        return ".cmd", f'@chcp 65001 >nul\r\n@start "Blinkspeak" /min {batch_line(command)}\r\n'
    if platform == "darwin":
        return ".command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    line = " ".join(_desktop_word(word) for word in command)
    entry = ("Type=Application", "Name=Blinkspeak", f"Exec={line}", f"Icon={icon}", "Categories=Utility;")
    return ".desktop", "\n".join(["[Desktop Entry]", *entry, ""])


def _desktop_word(word: str) -> str:
    # A desktop entry's backslashes are read twice: as a string's, and as an argument's.
    argument = re.sub(r'(["`$\\])', r"\\\1", word)
    string = argument.replace("\\", "\\\\").replace("%", "%%").replace("\n", "\\n")
    return f'"{string}"'


def leave_launcher(profile: Profile, lan: bool, replace: bool) -> None:
    """Put a launcher for this profile on the desktop and, on Linux, in the menu.

    One that is there may be another patient's, and stays unless `replace` is set. A desktop that cannot
    be written to stops nothing.
    """
    command = command_line(profile, "setup", *(["--lan"] if lan else []))
    icon = profile.folder.resolve() / "icon.svg"
    ending, text = launcher_for(sys.platform, command, icon)
    places = [platformdirs.user_desktop_path()]
    if ending == ".desktop":
        places.append(platformdirs.user_data_path() / "applications")
    for place in places:
        path = place / f"Blinkspeak{ending}"
        try:
            if replace or not path.exists():
                write_atomically(icon, emoji_svg("💬"))
                write_atomically(path, text.encode())
                path.chmod(0o700)
        except OSError as error:
            log.warning("A launcher cannot be written: %s.", error.strerror)
