"""Opens a file, or a session's folder with the parts that it gained at each restart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import mne

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.reader import open_recording
from acquisition.files.recording import Recording
from assist.engine.inputs import Round
from assist.profile.records import recordings


def mapping_for(path: Path, mapping: Mapping[str, str]) -> Mapping[str, str]:
    """A session gave its channels the settings' names as it ran, so only --channels renames them again."""
    is_recorded = recordings.is_session(path.parent if path.stem == "eeg" and path.is_file() else path)
    return {} if is_recorded and isinstance(mapping, montage.AmplifierMapping) else mapping


def own_round(recording: Recording) -> Round | None:
    """The first round of a board, if one of our sessions recorded this."""
    folder = recording.path.parent
    if recording.path.stem != "eeg" or not recordings.is_session(folder):
        return None
    plans = (item for _, item in recordings.read_inputs(folder) if isinstance(item, Round))
    return next((plan for plan in plans if plan.rule != "wake"), None)


def open_part(path: Path, mapping: Mapping[str, str], cue_codes: str = "") -> Recording:
    """The signal of one of `recordings.parts`. A session's own codes need no `cue_codes`."""
    mapping = mapping_for(path, mapping)
    if recordings.is_session(path):
        recordings.read_facts(path)  # This raises if the folder cannot be read as a session.
        return open_recording(path / recordings.SIGNAL, mapping, trusts_units=True)
    if path.is_dir():
        headers = sorted(path.glob("*.[vV][hH][dD][rR]"))
        if len(headers) != 1:
            raise SourceError(f"The folder {path} is not one continuous recording. Give one of its files.")
        path = headers[0]
    return open_recording(path, mapping, cue_codes=cue_codes)


def like_parts(path: Path, mapping: Mapping[str, str], cue_codes: str = "") -> list[Recording]:
    """The first part, and those that can be joined to it. The first gains a warning of each other one."""
    first, *later = (open_part(part, mapping, cue_codes) for part in recordings.parts(path))
    alike = [first]
    for part in later:
        if (part.names, part.rate_hz) == (first.names, first.rate_hz):
            alike.append(part)
        else:
            first.warnings.append(
                f"{part.path.parent} has another rate or other channels than the session began with, "
                "and is left out. Give that folder by itself."
            )
    return alike


def joined(parts: Sequence[Recording]) -> Recording:
    """One signal of `like_parts`, with a pause wherever two meet."""
    if len(parts) == 1:
        return parts[0]
    raw = mne.concatenate_raws([part.raw.copy() for part in parts], verbose="error")
    whole = replace(parts[0], raw=raw, cues=[], breaks=[], clock={}, warnings=[], scratch=parts)
    start = 0
    for part in parts:
        whole.cues += [(start + sample, code) for sample, code in part.cues]
        whole.breaks += [start + sample for sample in (0, *part.breaks) if start + sample]
        whole.clock |= {start + sample: moment for sample, moment in part.clock.items()}
        whole.warnings += part.warnings
        start += part.n_samples
    return whole
