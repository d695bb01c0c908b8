"""Temporary files through which MNE reads what it would refuse, or what would not fit in memory."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from acquisition.errors import SourceError
from acquisition.files.brainvision import vhdr

Scratch = tempfile.TemporaryDirectory[str]


def new_scratch() -> Scratch:
    """A temporary folder, which is removed when nothing refers to it any more."""
    return tempfile.TemporaryDirectory(prefix="blinkspeak-", ignore_cleanup_errors=True)


def plain_raw(data: Path, n_channels: int, rate_hz: float, scratch: Scratch, **layout: str) -> mne.io.BaseRaw:
    """Bare numbers in a file, read piece by piece and as if in µV. `layout` is in BrainVision's words."""
    channels = [vhdr.Channel(f"c{i}", 1, "µV") for i in range(n_channels)]
    header = Path(scratch.name, "plain.vhdr")
    header.write_text(vhdr.header_text("samples.eeg", rate_hz, channels, **layout), encoding="utf-8")
    overrides = {"data_fname": data.resolve(), "marker_fname": False}
    return mne.io.read_raw_brainvision(header, overrides=overrides, verbose="error")


class Spool:
    """Takes samples as they are parsed, so that a whole night needs no memory."""

    def __init__(self, scratch: Scratch, name: str = "samples") -> None:
        self.path = Path(scratch.name, f"{name}.eeg")
        self.n_samples = 0
        self.failure: SourceError | None = None

    def add(self, rows: np.ndarray) -> None:
        """`rows` is (samples, channels). A failure is kept for `finished`, since pyxdf would swallow it."""
        try:
            with self.path.open("ab") as file, np.errstate(all="ignore"):
                file.write(np.ascontiguousarray(rows, "<f4").data)
        except OSError as error:
            self.failure = SourceError(
                f"Cannot unpack the recording into {self.path.parent}: {error.strerror}. "
                "Free some space there, or set TMPDIR to another folder."
            )
        self.n_samples += len(rows)

    def finished(self) -> Path:
        """The file of multiplexed float32 samples. Raises if any could not be written."""
        if self.failure:
            raise self.failure
        return self.path
