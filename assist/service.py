"""Has the system start the session at login, and again after a crash."""

import os
import plistlib
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.parsers.expat import ExpatError

import platformdirs

from assist.console import say
from assist.errors import SessionError, UsageError
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.profile.profile import Profile

RESTART_S = 3  # The system waits so long after a crash, so that one which repeats does not spin.
# These differ from one login to the next, so a unit is handed them each time, and must not store them.
LOGIN_VARIABLES = ("DISPLAY", "XAUTHORITY")
# A service inherits nothing from the shell. These say where LSL, the voices and the authorities are.
PATH_VARIABLES = (
    "LSLAPICFG",
    "PYLSL_LIB",
    "HF_HOME",
    "HF_HUB_CACHE",
    "HUGGINGFACE_HUB_CACHE",
    "XDG_CACHE_HOME",
    "SSL_CERT_FILE",
)
SEARCH_VARIABLES = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "SSL_CERT_DIR")
PROXY_VARIABLES = ("http_proxy", "https_proxy", "all_proxy", "no_proxy")  # In either case.
_AFTER_DESKTOP = "After=graphical-session.target"
_WITH_DESKTOP = "WantedBy=graphical-session.target"


@dataclass(frozen=True)
class Service:
    """The file that the system reads, and the commands that enable, disable and start it."""

    path: Path
    text: str
    enable: list[list[str]]
    disable: list[list[str]]
    start: list[list[str]]
    companions: dict[Path, str] = field(default_factory=dict)  # The other files that it needs, with texts.

    @property
    def files(self) -> dict[Path, str]:
        """The text of each file. The system's own is last, so that it never names one that is missing."""
        return {**self.companions, self.path: self.text}


def batch_line(command: list[str]) -> str:
    """The command as one line of a Windows batch file, with each word kept whole."""
    return " ".join('"' + word.replace("%", "%%") + '"' for word in command)


def _unit_word(word: str) -> str:
    """The word, quoted for a systemd unit."""
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%").replace("\n", "\\n") + '"'


def _command_line(platform: str, command: list[str]) -> str:
    """The words as this platform's file has them."""
    if platform == "win32":
        return batch_line(command)
    if platform == "darwin":
        return shlex.join(command)
    return " ".join(_unit_word(word).replace("$", "$$") for word in command)


def service_for(platform: str, command: list[str], environment: dict[str, str]) -> Service:
    """The file that starts `command` on this platform, and what turns it on and off.

    Escape ends the session with status 0, and then it stays off until the next login.
    """
    if platform == "win32":
        return _startup_script(command, environment)
    if platform == "darwin":
        return _launch_agent(command, environment)
    return _systemd_unit(command, environment)


def _startup_script(command: list[str], environment: dict[str, str]) -> Service:
    path = Path(os.environ.get("APPDATA", ""), "Microsoft/Windows/Start Menu/Programs/Startup/blinkspeak.cmd")
    # A login has the user's PATH here, which may be too long for a line.
    variables = [f"{name}={value}" for name, value in _lasting(environment).items() if name != "PATH"]
    lines = [
        "@chcp 65001 >nul",  # The rest of the file is then read as UTF-8.
        *(f"@set {batch_line([variable])}" for variable in variables),
        ":again",
        f"{batch_line(command)} && exit",
        f"timeout /t {RESTART_S}",
        "goto again",
        "",
    ]
    start = ["cmd", "/c", "start", "/min", "", str(path)]
    return Service(path, "\r\n".join(lines), enable=[], disable=[], start=[start])


def _launch_agent(command: list[str], environment: dict[str, str]) -> Service:
    """macOS denies Bluetooth to a Python that launchd starts, and asks nobody. So Terminal starts it.

    The desktop's icon runs in Terminal too, so what was allowed during set-up holds at each login.
    """
    path = Path.home() / "Library/LaunchAgents/blinkspeak.plist"
    script = Path.home() / "Library/Application Support/blinkspeak/Blinkspeak.command"
    lines = ["#!/bin/sh"]
    lines += [f"export {name}={shlex.quote(value)}" for name, value in _lasting(environment).items()]
    lines += [f"until {shlex.join(command)}; do sleep {RESTART_S}; done", ""]
    agent = {
        "Label": "blinkspeak",
        "ProgramArguments": ["/usr/bin/open", "-g", "-a", "Terminal", str(script)],
        "RunAtLoad": True,
        "KeepAlive": {"SuccessfulExit": False},
    }
    return Service(
        path,
        plistlib.dumps(agent).decode(),
        enable=[["launchctl", "load", str(path)]],
        disable=[["launchctl", "unload", str(path)]],
        start=[["launchctl", "start", "blinkspeak"]],
        companions={script: "\n".join(lines)},
    )


def _systemd_unit(command: list[str], environment: dict[str, str]) -> Service:
    # The unit is not PartOf the desktop. If that crashes, the guardian must stay, and ring.
    lines = ["[Unit]", "Description=Blinkspeak", _AFTER_DESKTOP, "StartLimitIntervalSec=0", "", "[Service]"]
    lines += [f"Environment={_unit_word(f'{name}={value}')}" for name, value in _lasting(environment).items()]
    lines += ["ExecStart=" + _command_line("linux", command)]
    lines += ["Restart=on-failure", f"RestartSec={RESTART_S}", "", "[Install]", _WITH_DESKTOP, ""]
    control = ["systemctl", "--user"]
    known = [name for name in LOGIN_VARIABLES if name in environment]
    hand_over = [[*control, "import-environment", *known]] if known else []
    folder = platformdirs.user_config_path()
    return Service(
        folder / "systemd/user/blinkspeak.service",
        "\n".join(lines),
        enable=[[*control, "daemon-reload"], *hand_over, [*control, "enable", "--now", "blinkspeak"]],
        disable=[[*control, "disable", "--now", "blinkspeak"]],
        start=[*hand_over, [*control, "start", "blinkspeak"]],
        companions={folder / "autostart/blinkspeak.desktop": _autostart_entry()},
    )


def _autostart_entry() -> str:
    """XFCE, LXDE and others never reach graphical-session.target, but every desktop runs this at login.

    It restarts the unit, since one that is running already may have the display of an earlier login.
    """
    hand_over = f"systemctl --user import-environment {' '.join(LOGIN_VARIABLES)}"
    run = f'Exec=sh -c "{hand_over}; systemctl --user restart blinkspeak"'
    return "\n".join(["[Desktop Entry]", "Type=Application", "Name=Blinkspeak", run, ""])


def _lasting(environment: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if name not in LOGIN_VARIABLES}


def renewed(platform: str, current: Service, installed: str) -> Service | None:
    """What replaces the `installed` text, if an earlier release wrote it. Its command is kept as it is."""
    if platform == "darwin":
        agent = plistlib.loads(installed.encode())
        if "assist" not in agent.get("ProgramArguments", []):
            return None
        return _launch_agent(agent["ProgramArguments"], agent.get("EnvironmentVariables", {}))
    too_early = "WantedBy=default.target"
    if too_early not in installed:
        return None
    lines = installed.splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith('Environment="DISPLAY='))
    text = text.replace("[Unit]\n", f"[Unit]\n{_AFTER_DESKTOP}\n").replace(too_early, _WITH_DESKTOP)
    return replace(current, text=text)


def _run(commands: list[list[str]]) -> None:
    for command in commands:
        try:
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SessionError(
                f"`{' '.join(command)}` failed. Run it yourself on the patient's desktop, to see why."
            ) from error


def own_service(profile: Profile, lan: bool) -> Service:
    """The service that runs this profile's session on this computer, whether or not it is installed."""
    command = [sys.executable, "-P", "-m", "assist", "run", "--unattended"]
    command += ["--profile", str(profile.folder.resolve())]
    if lan:
        command.append("--lan")
    names = [*SEARCH_VARIABLES, *PROXY_VARIABLES, *map(str.upper, PROXY_VARIABLES)]
    if "SSH_CONNECTION" not in os.environ:  # A remote login's display is not the patient's.
        names += LOGIN_VARIABLES
    environment = {name: value for name, value in os.environ.items() if name in names}
    # The service starts in another folder than this.
    for name in PATH_VARIABLES:
        if value := os.environ.get(name):
            environment[name] = str(Path(value).absolute()) if Path(value).exists() else value
    return service_for(sys.platform, command, environment)


def _install(service: Service) -> None:
    """Write its files, and have the system take them and start the session."""
    if service.path.exists():
        # The system must forget the old file, or it would go on starting the session in the old way too.
        with suppress(SessionError):
            _run(service.disable)
    for path, text in service.files.items():
        write_atomically(path, text.encode())
        if text.startswith("#!"):
            path.chmod(0o700)
        say(f"Wrote {path}")
    _run(service.enable)


def _installed(profile: Profile, lan: bool) -> Service | None:
    """This profile's installed service, as it should be today. None if there is none, or it is another's."""
    platform = sys.platform
    own = own_service(profile, lan)
    try:
        text = own.path.read_bytes().decode()
        companions = {path: path.read_bytes().decode() for path in own.companions if path.exists()}
        service = renewed(platform, own, text) or replace(own, text=text, companions=companions)
    except (OSError, ValueError, ExpatError):
        return None
    # The whole word must match, or bed1 would pass for bed10.
    words = re.escape(_command_line(platform, ["--profile", str(profile.folder.resolve())]))
    if not any(re.search(rf"{words}(?![^\s;])", text) for text in service.files.values()):
        return None
    # Without --unattended, a start that fails would ring nobody.
    attended = _command_line(platform, ["assist", "run", "--profile"])
    unattended = _command_line(platform, ["assist", "run", "--unattended", "--profile"])
    texts = {path: text.replace(attended, unattended) for path, text in service.files.items()}
    return replace(service, text=texts.pop(service.path), companions=texts)


def is_installed(profile: Profile) -> bool:
    """Whether this profile's session, and not another's, starts at each login."""
    return _installed(profile, lan=False) is not None


def start_installed(profile: Profile, lan: bool) -> bool:
    """Have the system start this profile's session, if it is to do so at each login. Gives whether it did.

    A service that an earlier release installed is renewed on the way.
    """
    service = _installed(profile, lan)
    if not service:
        return False
    try:
        if all(path.exists() and path.read_bytes() == text.encode() for path, text in service.files.items()):
            _run(service.start)
        else:
            _install(service)
            if not service.enable:  # Windows starts nothing as it is installed.
                _run(service.start)
    except (OSError, SessionError):
        return False
    return True


def manage(options: Options, step: str, lan: bool, anyones: bool = False) -> None:
    """Do what `blinkspeak service STEP` asks, which is to "install", "remove" or "show" it.

    A computer has one service. That of another profile is replaced or removed only if `anyones` is set.
    """
    assert options.profile
    service = own_service(options.profile, lan)
    if step != "show" and service.path.exists() and not (anyones or is_installed(options.profile)):
        raise UsageError(
            f"This computer starts another profile's session at login, by {service.path}. "
            f"Remove that from its own profile first, or use `blinkspeak service {step} --force`."
        )
    if step == "show":
        print(service.text)
        for path, text in service.companions.items():
            say(f"It comes with {path}:\n{text}")
    elif step == "install":
        options.may_write(service.path)
        options.console.warn(*options.profile.keep_good_settings())
        _install(service)
        say(
            "The session now starts at each login. "
            "Set the computer to log in by itself, and test it with a reboot."
        )
    elif service.path.exists():
        try:
            _run(service.disable)
        finally:
            for path in service.files:
                path.unlink(missing_ok=True)
            say(f"Removed {service.path}")
    else:
        say("No service is installed.")
