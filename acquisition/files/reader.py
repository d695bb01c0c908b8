"""Opens a recording of any supported format, and checks what all formats share."""

from collections.abc import Callable, Mapping
from pathlib import Path

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.brainvision import read_brainvision
from acquisition.files.recording import Recording
from acquisition.limits import check_shape
from acquisition.units import looks_like_volts

_READERS: dict[str, Callable[[Path], Recording]] = {
    ".vhdr": read_brainvision,
}


def open_recording(path: Path, mapping: Mapping[str, str] | None = None) -> Recording:
    """Open a file, with standard channel names and `mapping` (see `montage.rename`) applied."""
    if not path.is_file():
        raise SourceError(f"There is no file {path}. Check the path.")
    if path.suffix.lower() in (".eeg", ".vmrk", ".avg") and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    reader = _READERS.get(path.suffix.lower().replace(".gz", ".fif"))
    if reader is None:
        raise SourceError(f"{path} is of no known format. Give a file ending in {', '.join(_READERS)}.")
    try:
        recording = reader(path)
    except OSError as error:
        raise SourceError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error
    check_shape(str(path), len(recording.names), recording.rate_hz)
    _name_channels(recording, mapping or {})
    _trim_markers(recording)
    _check_scale(recording)
    return recording


def _name_channels(recording: Recording, mapping: Mapping[str, str]) -> None:
    names = montage.rename(recording.names, mapping, str(recording.path))
    renamed = dict(zip(map(montage.standard_name, recording.names), names, strict=True))
    recording.impedances_kohm = {
        renamed.get(montage.standard_name(label), label): kohm
        for label, kohm in recording.impedances_kohm.items()
    }
    recording.names = names
    if twice := sorted({name for name in names if names.count(name) > 1}):
        recording.warnings.append(
            f"Several channels are named {', '.join(twice)}. Say which is which with --channels."
        )


def _trim_markers(recording: Recording) -> None:
    n_samples = recording.n_samples
    inside = sorted(cue for cue in recording.cues if 0 <= cue[0] < n_samples)
    if outside := len(recording.cues) - len(inside):
        recording.warnings.append(
            f"{outside} of the {len(recording.cues)} cues lie outside the signal, which ends at "
            f"{recording.duration_s:.1f} s. They are left out; the data may be cut short."
        )
    recording.cues = inside
    recording.breaks = sorted({sample for sample in recording.breaks if 0 < sample < n_samples})


def _check_scale(recording: Recording) -> None:
    picks = [i for i, name in enumerate(recording.names) if name in montage.SITE_RANK]
    picks = picks or list(range(len(recording.names)))
    if looks_like_volts(recording.read(picks, 0, round(5 * recording.rate_hz))):
        recording.scale_uv = recording.scale_uv * 1e6
        recording.warnings.append(
            f"The values in {recording.path.name} are a million times too small for EEG, "
            "so they are taken to be volts."
        )
