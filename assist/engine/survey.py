"""The state of each electrode over a stretch of signal, and what a carer can do about it."""

from collections.abc import Mapping, Sequence

import numpy as np

from acquisition.quality import Contact, Monitor, prevailing
from assist.events import Surveyed
from models.conditioning import Decimator
from stimulus.language import Language

HIGH_KOHM = 25.0


class Survey:
    def __init__(self, names: Sequence[str], rate_hz: float) -> None:
        self.names, self.rate_hz = list(names), rate_hz
        self.n_samples = 0
        self.latest = [Contact.GOOD] * len(names)
        self._decimator = Decimator(len(names), rate_hz)
        self._monitor = Monitor(len(names), self._decimator.rate_hz)
        self._counts = np.zeros((len(names), len(Contact)), int)
        self._low_uv, self._high_uv = np.full((2, len(names)), np.nan)

    def feed(self, samples_uv: np.ndarray) -> None:
        self.n_samples += samples_uv.shape[1]
        self._low_uv = np.fmin(self._low_uv, np.fmin.reduce(samples_uv, axis=1))
        self._high_uv = np.fmax(self._high_uv, np.fmax.reduce(samples_uv, axis=1))
        contacts = self._monitor.feed(self._decimator.feed(samples_uv))
        if contacts.size:
            self.latest = [Contact(code) for code in contacts[:, -1]]
            self._counts += (contacts[..., None] == np.arange(len(Contact))).sum(axis=1)

    @property
    def overall(self) -> list[Contact]:
        return [prevailing(counts) for counts in self._counts]

    @property
    def ranges_uv(self) -> list[float]:
        return [round(float(span), 2) for span in np.nan_to_num(self._high_uv - self._low_uv, posinf=0)]

    def event(self, cues: int = 0) -> Surveyed:
        channels = [
            {"name": name, "range_uv": range_uv, "state": str(state)}
            for name, range_uv, state in zip(self.names, self.ranges_uv, self.overall, strict=True)
        ]
        duration_s = self.n_samples / self.rate_hz
        return Surveyed(self.rate_hz, duration_s, cues, channels)


def describe(state: Contact, language: Language) -> list[str]:
    """The state's name, and what to do."""
    return list(language.table("electrodes")[str(state)])


def file_rows(survey: Survey, impedances_kohm: Mapping[str, float], language: Language) -> list[list[str]]:
    """A table of each channel's range, impedance and state, with what to do."""
    rows = [["Channel", "Range", "Impedance", "State", ""]]
    for name, range_uv, state in zip(survey.names, survey.ranges_uv, survey.overall, strict=True):
        rows.append(
            [name, f"{range_uv:.0f} µV", _impedance(impedances_kohm.get(name)), *describe(state, language)]
        )
    rows += [
        [name, "", _impedance(kohm), "", ""]
        for name, kohm in impedances_kohm.items()
        if name not in survey.names
    ]
    return rows if impedances_kohm else [row[:2] + row[3:] for row in rows]


def _impedance(kohm: float | None) -> str:
    if kohm is None:
        return ""
    return "out of range" if np.isinf(kohm) else f"{kohm:g} kΩ" + " (high)" * (kohm > HIGH_KOHM)
