"""Has the system start the session at login, and again after a crash."""

import os
import plistlib
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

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


@dataclass(frozen=True)
class Service:
    """The file that the system reads, and the commands that enable, disable and start it."""

    path: Path
    text: str
    enable: list[list[str]]
    disable: list[list[str]]
    start: list[list[str]]
    companions: dict[Path, str] = field(default_factory=dict)  # The other files that it needs, with texts.
    # These only change what happens at the next login. Most systems need nothing but the files for that.
    register: list[list[str]] = field(default_factory=list)
    unregister: list[list[str]] = field(default_factory=list)

    @property
    def files(self) -> dict[Path, str]:
        """The text of each file. The system's own is last, so that it never names one that is missing."""
        return {**self.companions, self.path: self.text}


def command_line(profile: Profile, *args: str) -> list[str]:
    """The words that run `blinkspeak ARGS` on this profile, from any working folder."""
    return [sys.executable, "-P", "-m", "assist", *args, "--profile", str(profile.folder.resolve())]


def batch_line(command: list[str]) -> str:
    """The command as one line of a Windows batch file, with each word kept whole."""
    return " ".join('"' + word.replace("%", "%%") + '"' for word in command)


def _unit_word(word: str) -> str:
    """The word, quoted for a systemd unit."""
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%").replace("\n", "\\n") + '"'


def _quoted(platform: str, command: list[str]) -> str:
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
    variables = [
        f"{name}={value}" for name, value in _without_login_variables(environment).items() if name != "PATH"
    ]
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
    lines += [
        f"export {name}={shlex.quote(value)}" for name, value in _without_login_variables(environment).items()
    ]
    lines += [f"until {shlex.join(command)}; do sleep {RESTART_S}; done", ""]
    in_terminal = ["/usr/bin/open", "-g", "-a", "Terminal", str(script)]
    agent = {
        "Label": "blinkspeak",
        "ProgramArguments": in_terminal,
        "RunAtLoad": True,
        "KeepAlive": {"SuccessfulExit": False},
    }
    return Service(
        path,
        plistlib.dumps(agent).decode(),
        enable=[["launchctl", "load", str(path)]],
        disable=[["launchctl", "unload", str(path)]],
        start=[in_terminal],  # launchd may not know the agent until the next login.
        companions={script: "\n".join(lines)},
    )


def _systemd_unit(command: list[str], environment: dict[str, str]) -> Service:
    # The unit is not PartOf the desktop. If that crashes, the guardian must stay, and ring.
    desktop = "graphical-session.target"
    lines = [
        "[Unit]",
        "Description=Blinkspeak",
        f"After={desktop}",
        "StartLimitIntervalSec=0",
        "",
        "[Service]",
    ]
    lines += [
        f"Environment={_unit_word(f'{name}={value}')}"
        for name, value in _without_login_variables(environment).items()
    ]
    lines += ["ExecStart=" + _quoted("linux", command)]
    lines += ["Restart=on-failure", f"RestartSec={RESTART_S}", "", "[Install]", f"WantedBy={desktop}", ""]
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
        register=[[*control, "daemon-reload"], [*control, "enable", "blinkspeak"]],
        unregister=[[*control, "disable", "blinkspeak"]],
    )


def _autostart_entry() -> str:
    """XFCE, LXDE and others never reach graphical-session.target, but every desktop runs this at login.

    It restarts the unit, since one that is running already may have the display of an earlier login.
    """
    hand_over = f"systemctl --user import-environment {' '.join(LOGIN_VARIABLES)}"
    run = f'Exec=sh -c "{hand_over}; systemctl --user restart blinkspeak"'
    return "\n".join(["[Desktop Entry]", "Type=Application", "Name=Blinkspeak", run, ""])


def _without_login_variables(environment: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if name not in LOGIN_VARIABLES}


def _run(commands: list[list[str]]) -> None:
    for command in commands:
        try:
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SessionError(
                f"`{' '.join(command)}` failed. Run it yourself on the patient's desktop, to see why.",
                cause="login_refused",
            ) from error


def own_service(profile: Profile, lan: bool) -> Service:
    """The service that runs this profile's session on this computer, whether or not it is installed."""
    command = command_line(profile, "run", "--unattended")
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
    _write_files(service)
    for path in service.files:
        say(f"Wrote {path}")
    _run(service.enable)


def _write_files(service: Service) -> None:
    for path, text in service.files.items():
        write_atomically(path, text.encode())
        if text.startswith("#!"):
            path.chmod(0o700)


def _delete_files(service: Service) -> None:
    for path in service.files:
        path.unlink(missing_ok=True)


def is_installed(profile: Profile) -> bool:
    """Whether this profile's session, and not another's, starts at each login."""
    service = own_service(profile, lan=False)
    try:
        text = "\n".join(path.read_text("utf-8") for path in service.files if path.exists())
    except (OSError, ValueError):
        return False
    # The whole word must match, or bed1 would pass for bed10.
    words = re.escape(_quoted(sys.platform, ["--profile", str(profile.folder.resolve())]))
    return service.path.exists() and bool(re.search(rf"{words}(?![^\s;])", text))


def start_installed(profile: Profile) -> bool:
    """Have the system start this profile's session, if it is to do so at each login. Gives whether it did."""
    if not is_installed(profile):
        return False
    try:
        _run(own_service(profile, lan=False).start)
    except SessionError:
        return False
    return True


def _refuse_anothers(service: Service, profile: Profile, step: str) -> None:
    if service.path.exists() and not is_installed(profile):
        raise UsageError(
            f"This computer starts another profile's session at login, or an earlier release's, by "
            f"{service.path}. Remove that from its own profile first, or use "
            f"`blinkspeak service {step} --force`.",
            cause="login_taken",
        )


def set_at_login(profile: Profile, lan: bool, on: bool) -> None:
    """Say whether a session starts at each login. None is started or ended now, so it is safe at any time."""
    if on == is_installed(profile):
        return
    service = own_service(profile, lan)
    if not on:
        _run(service.unregister)
        _delete_files(service)
        return
    _refuse_anothers(service, profile, "install")
    profile.keep_good_settings()
    try:
        _write_files(service)
        _run(service.register)
    except (SessionError, OSError):  # A file that the system has not taken must not pass for a service.
        _delete_files(service)
        raise


def manage(options: Options, step: str, lan: bool, anyones: bool = False) -> None:
    """Do what `blinkspeak service STEP` asks, which is to "install", "remove" or "show" it.

    A computer has one service. That of another profile is replaced or removed only if `anyones` is set.
    """
    assert options.profile
    service = own_service(options.profile, lan)
    if step != "show" and not anyones:
        _refuse_anothers(service, options.profile, step)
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
            _delete_files(service)
            say(f"Removed {service.path}")
    else:
        say("No service is installed.")
