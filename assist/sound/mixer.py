"""Asks the system whether its loudspeaker can be heard. A player cannot tell, and succeeds all the same."""

import logging
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from enum import StrEnum

ANSWER_S = 5.0  # A sound server that takes longer to answer is skipped.
DUMMY_SINK = "auto_null"  # PulseAudio and PipeWire play into this while there is no loudspeaker.
_ALSA_IN_SERIES = ("Master", "PCM")  # All sound passes through each of these controls.
_ALSA_IN_PARALLEL = ("Speaker", "Headphone", "Line Out", "Front")  # One of these is enough to be heard.
_WINDOWS_NOT_FOUND = -0x7FF8FB70  # This is E_NOTFOUND, 0x80070490, as the signed number that COM gives.

logger = logging.getLogger(__name__)


class SpeakerStatus(StrEnum):
    """What the system says of its loudspeaker. A fault's value gives cause and remedy, as a clause."""

    AUDIBLE = ""
    MUTED = "the loudspeaker is muted; unmute it"
    AT_ZERO = "the volume is at zero; turn it up"
    ABSENT = "no loudspeaker is connected; plug one in, or switch it on"


def speaker_status() -> SpeakerStatus:
    """The state of the default loudspeaker. It may take seconds. What cannot be found out counts as heard."""
    if sys.platform == "win32":
        return _ask_windows()
    # These are in the order in which the players are tried, so the answer is about the one that plays.
    for ask in (_ask_macos, _ask_pulseaudio, _ask_pipewire, _ask_alsa):
        answer = ask()
        if answer is not None:
            return answer
    return SpeakerStatus.AUDIBLE


@dataclass(frozen=True)
class _Reply:
    """What a command printed, if it succeeded, or else its standard error."""

    text: str = ""
    error: str = ""


def _ask(*command: str) -> _Reply:
    """The command's reply, in English. It is empty if the command is not installed, or hangs."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "LC_ALL": "C"},
            timeout=ANSWER_S,
        )
    except (OSError, subprocess.SubprocessError):
        return _Reply()
    return _Reply(error=done.stderr) if done.returncode else _Reply(text=done.stdout)


def _status(muted: bool, volumes: list[float]) -> SpeakerStatus:
    """`volumes` has one for each channel, on any scale that starts at zero, or none if it has no control."""
    if muted:
        return SpeakerStatus.MUTED
    return SpeakerStatus.AT_ZERO if volumes and not any(volumes) else SpeakerStatus.AUDIBLE


def _ask_pulseaudio() -> SpeakerStatus | None:
    """PipeWire answers this too, where it stands in for PulseAudio."""
    default = re.search(r"^Default Sink: (.*)$", _ask("pactl", "info").text, re.MULTILINE)
    if not default:
        return None
    # With no sink at all, the server gives a placeholder for a name.
    if default[1] in (DUMMY_SINK, "@DEFAULT_SINK@", "(null)", "n/a"):
        return SpeakerStatus.ABSENT
    for sink in _ask("pactl", "list", "sinks").text.split("\nSink #"):
        if f"\tName: {default[1]}\n" in sink:
            channels = "".join(re.findall(r"\tVolume: .*", sink))
            return _status("\tMute: yes" in sink, [float(each) for each in re.findall(r"(\d+)%", channels)])
    return None


def _ask_pipewire() -> SpeakerStatus | None:
    sink = "@DEFAULT_AUDIO_SINK@"
    reply = _ask("wpctl", "get-volume", sink)
    volume = re.search(r"Volume: (\d+\.\d+)", reply.text)
    if not volume:
        return None
    if f'node.name = "{DUMMY_SINK}"' in _ask("wpctl", "inspect", sink).text:
        return SpeakerStatus.ABSENT
    return _status("[MUTED]" in reply.text, [float(volume[1])])


def _ask_alsa() -> SpeakerStatus | None:
    reply = _ask("amixer", "scontents")
    if not reply.error:
        return _alsa_status(reply.text)
    # A device with no mixer may still play, so it is opened, and given nothing to play.
    error = _ask("aplay", "-q", "-t", "raw", os.devnull).error
    return SpeakerStatus.ABSENT if "open error" in error and "busy" not in error else None


def _alsa_status(contents: str) -> SpeakerStatus:
    controls = {}
    for name, lines in re.findall(r"^Simple mixer control '(.*)',0\n((?: .*\n)*)", contents, re.MULTILINE):
        # A headset's control may list its microphone on the same line, after the word Capture.
        playback = "".join(re.findall(r": (?:Playback|\d+)((?: -?\d+)?(?: \[[^]]*\])+)", lines))
        muted = "[off]" in playback and "[on]" not in playback
        controls[name] = _status(muted, [float(each) for each in re.findall(r"\[(\d+)%\]", playback)])
    stages = [controls[name] for name in _ALSA_IN_SERIES if name in controls]
    outlets = [controls[name] for name in _ALSA_IN_PARALLEL if name in controls]
    if SpeakerStatus.AUDIBLE not in outlets:
        stages += outlets
    return next((stage for stage in stages if stage is not SpeakerStatus.AUDIBLE), SpeakerStatus.AUDIBLE)


def _ask_macos() -> SpeakerStatus | None:
    """An output with no volume control, such as a television, has "missing value", and so has none at all."""
    settings = _ask("osascript", "-e", "get volume settings").text
    if not settings:
        return None
    volumes = [float(each) for each in re.findall(r"output volume:(\d+)", settings)]
    return _status("output muted:true" in settings, volumes)


def _ask_windows() -> SpeakerStatus:
    try:
        import comtypes
        from pycaw.pycaw import AudioUtilities, EDataFlow, ERole, IAudioEndpointVolume

        comtypes.CoInitialize()  # Each thread must do so once, and doing it again does no harm.
        devices = AudioUtilities.GetDeviceEnumerator()
        speaker = devices.GetDefaultAudioEndpoint(EDataFlow.eRender.value, ERole.eMultimedia.value)
        activated = speaker.Activate(IAudioEndpointVolume._iid_, comtypes.CLSCTX_ALL, None)
        control = activated.QueryInterface(IAudioEndpointVolume)
        return _status(bool(control.GetMute()), [control.GetMasterVolumeLevelScalar()])
    except Exception as error:  # No fault of a sound driver's may end the session.
        if getattr(error, "hresult", None) == _WINDOWS_NOT_FOUND:
            return SpeakerStatus.ABSENT
        logger.debug("Windows does not tell its volume: %r", error)
        return SpeakerStatus.AUDIBLE
