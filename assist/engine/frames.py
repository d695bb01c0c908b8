"""A stretch of filtered signal, from which epochs are cut."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition.quality import Contact
from models.conditioning import FRAME_HZ
from models.features import STUDY, Preprocessing


@dataclass(frozen=True)
class Frames:
    """The signal at 100 Hz, with each electrode's contact at each frame."""

    start_s: float  # the time of column 0
    values_uv: np.ndarray  # (channels, frames)
    contacts: np.ndarray  # (channels, frames) of `Contact` codes
    preprocessing: Preprocessing = STUDY  # It was filtered with this band, and its epochs have this window.

    def __len__(self) -> int:
        return self.values_uv.shape[1]

    def column_at(self, time_s: float) -> int:
        """The frame that is nearest to this time. It may lie outside the stretch."""
        return round((time_s - self.start_s) * FRAME_HZ)

    def holds_epoch(self, column: int) -> bool:
        """Whether an epoch whose time 0 is this column lies wholly inside."""
        return self.preprocessing.fits(column, len(self))

    def epochs(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Epochs (columns, channels, frames), and the channels (columns, channels) usable in each."""
        worst = self.preprocessing.windows(self.contacts, columns).max(axis=2)
        clean = worst < Contact.NOISY
        # A noisy electrode is better estimated from clean ones, as long as there are enough of them.
        enough = 2 * clean.sum(axis=1, keepdims=True) > clean.shape[1]
        usable = np.where(enough, clean, worst < Contact.SWAMPED)
        return self.preprocessing.without_baseline(
            self.preprocessing.windows(self.values_uv, columns)
        ), usable

    def of_channels(self, picks: Sequence[int]) -> "Frames":
        """The same stretch, with these channels only."""
        return replace(self, values_uv=self.values_uv[list(picks)], contacts=self.contacts[list(picks)])

    def between(self, start_s: float, end_s: float) -> "Frames":
        """As much of this span as the stretch has."""
        first = max(0, self.column_at(start_s))
        span = slice(first, max(first, self.column_at(end_s)))
        start_s = self.start_s + first / FRAME_HZ
        return Frames(start_s, self.values_uv[:, span], self.contacts[:, span], self.preprocessing)


def joined(pieces: Sequence[Frames]) -> Frames:
    """One stretch of pieces that follow each other. Where none has a frame, the electrodes count as off."""
    first = pieces[0]
    last = pieces[-1]
    shape = (len(first.values_uv), first.column_at(last.start_s) + len(last))
    whole = replace(
        first, values_uv=np.zeros(shape, np.float32), contacts=np.full(shape, Contact.OFF, np.int8)
    )
    for piece in pieces:
        start = whole.column_at(piece.start_s)
        count = min(len(piece), len(whole) - start)
        whole.values_uv[:, start : start + count] = piece.values_uv[:, :count]
        whole.contacts[:, start : start + count] = piece.contacts[:, :count]
    return whole
