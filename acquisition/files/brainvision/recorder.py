"""Writes a BrainVision recording as it goes, so that it opens whenever the program dies."""

import io
import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np

from acquisition.files.brainvision.vhdr import Channel, header_text
from acquisition.markers import cue_text

_MARKER = re.compile(r"Mk\d+=(?P<rest>(?P<kind>[^,]*),[^,]*,(?P<position>\d+),.*)", re.DOTALL)


class PrivateFile(io.FileIO):
    """A new file that only its owner can read. It has no buffer, which a crash would lose."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600))

    def append(self, data: bytes | str) -> None:
        """Write all of `data` or, if the disk fills, none of it."""
        view = memoryview(data.encode("utf-8") if isinstance(data, str) else data)
        start = self.tell()
        try:
            while view:
                view = view[self.write(view) :]
        except OSError:
            self.truncate(start)
            self.seek(start)
            raise

    @contextmanager
    def released(self) -> Iterator[None]:
        """Within the block the file is closed, so that it can be replaced. Then it goes on at its end."""
        self.close()
        try:
            yield
        finally:
            super().__init__(self.name, "r+")
            self.seek(0, os.SEEK_END)


class Recorder:
    """Writes new .vhdr, .eeg and .vmrk files, in float32 µV. It never overwrites one."""

    def __init__(self, header_path: Path, names: Sequence[str], rate_hz: float) -> None:
        data_path = header_path.with_suffix(".eeg")
        marker_path = header_path.with_suffix(".vmrk")
        self.n_samples = 0
        self._n_markers = 0
        self._waiting: deque[tuple[int, int]] = deque()  # (sample, code) of cues beyond the data so far
        self._data = PrivateFile(data_path)
        self._markers = PrivateFile(marker_path)
        self._markers.append(
            "Brain Vision Data Exchange Marker File, Version 1.0\n\n"
            f"[Common Infos]\nCodepage=UTF-8\nDataFile={data_path.name}\n\n[Marker Infos]\n"
        )
        channels = [Channel(name, 1, "µV") for name in names]
        with PrivateFile(header_path) as header:
            header.append(header_text(data_path.name, rate_hz, channels, MarkerFile=marker_path.name))
        self._new_segment = True

    def write(self, samples_uv: np.ndarray) -> None:
        """Append (channels, samples), then the markers that now lie within the data."""
        self._data.append(samples_uv.T.astype("<f4").tobytes())
        if self._new_segment:
            self._mark(self.n_samples, "New Segment,", datetime.now().strftime(",%Y%m%d%H%M%S%f"))
            self._new_segment = False
        self.n_samples += samples_uv.shape[1]
        while self._waiting and self._waiting[0][0] < self.n_samples:
            sample, code = self._waiting.popleft()
            self._mark(sample, f"Stimulus,{cue_text(code)}")

    def cue(self, sample: int, code: int) -> None:
        """Mark a cue at a sample, counted from 0. It is written once that sample has been."""
        self._waiting.append((sample, code))

    def gap(self) -> None:
        """The next samples do not follow on from the last."""
        self._waiting.clear()
        self._new_segment = True

    def _mark(self, sample: int, label: str, date: str = "") -> None:
        self._n_markers += 1
        self._markers.append(f"Mk{self._n_markers}={label},{sample + 1},1,0{date}\n")

    @contextmanager
    def markers_released(self) -> Iterator[None]:
        """Within the block the marker file may be replaced."""
        with self._markers.released():
            yield
            lines = Path(str(self._markers.name)).read_text("utf-8").splitlines()
            self._n_markers = sum(bool(_MARKER.match(line)) for line in lines)

    def close(self) -> None:
        self._data.close()
        self._markers.close()


def without_cues(lines: Iterable[str], goes: Callable[[int], bool]) -> Iterator[str]:
    """The lines of a recorder's marker file, without each cue whose sample `goes`, and numbered afresh."""
    number = 0
    for line in lines:
        marker = _MARKER.match(line)
        if not marker:
            yield line
        elif marker["kind"] != "Stimulus" or not goes(int(marker["position"]) - 1):
            number += 1
            yield f"Mk{number}={marker['rest']}"
