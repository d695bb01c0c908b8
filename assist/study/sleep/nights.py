"""From a recording to a night: the channels to stage, at 100 Hz, without the epochs that have no signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.quality import Contact, assess
from assist.study.reading.resampled_channel import BLOCK_S, blocks
from models.conditioning import Decimator
from models.sleep.features import YASA_MIN_S
from models.sleep.night import EPOCH_S, RATE_HZ, Night, epochs_of

# The electrodes to stage from, best first. The stagers were made for central ones.
ELECTRODES = ("C4", "C3", "Cz", "F4", "F3", "Fz", "Fpz", "Pz", "Fp1", "Fp2", "AF7", "AF8", "O2", "O1")
ONE_EEG = (1, 0, 0)  # Counts of channels are always (EEG, EOG, EMG).
MIN_DURATION_S = 240  # A shorter recording has too few epochs to judge each against the rest.
MIN_RATE_HZ = 40  # Much below this, the spindles that mark light sleep are lost.
MAX_FLAT_SHARE = 0.15  # An epoch is left unscored if this share of its seconds is flat, or worse.
MAX_NOISY_SHARE = 0.7  # Noise is allowed far more, since someone awake is often noisy for a while.
GOOD_SHARE = 0.9  # A channel with more of its epochs usable is good enough, so no worse electrode is read.
DRIFT_HZ = 0.1  # Slower changes are filtered out. The slow waves of deep sleep start at 0.5 Hz.
MAX_NAMES_LISTED = 30  # More channels would bury the message that lists them.


@dataclass(frozen=True)
class LoadedNight:
    """A night, and how it lies in its recording."""

    night: Night  # It holds only the usable epochs.
    channels: tuple[str, ...]  # the names of its EEG channels
    usable: np.ndarray  # (epochs,) of the whole recording


@dataclass(frozen=True)
class _Channel:
    """One channel of the whole recording."""

    signal_uv: np.ndarray  # (samples,) at 100 Hz, of whole epochs
    usable: np.ndarray  # (epochs,)


def whole_epochs(duration_s: float) -> int:
    """How many 30 s epochs a recording holds. A remainder is not staged."""
    return int(duration_s / EPOCH_S + 1e-9)  # Rounding may leave a duration just short of an epoch.


def _is_usable(epoch_uv: np.ndarray, rate_hz: float) -> bool:
    """Whether an epoch, (samples,) as recorded, has a signal. Its contact is judged second by second."""
    decimator = Decimator(1, rate_hz)
    reduced_uv = decimator.feed(epoch_uv[None])
    per_second = int(decimator.rate_hz)
    n_seconds = reduced_uv.shape[1] // per_second
    contacts = assess(reduced_uv[:, : n_seconds * per_second].reshape(1, -1, per_second), decimator.rate_hz)
    flat_share = np.mean(contacts >= Contact.FLAT)
    noisy_share = np.mean(contacts >= Contact.NOISY)
    return bool(flat_share < MAX_FLAT_SHARE and noisy_share < MAX_NOISY_SHARE)


def _read_channel(recording: Recording, pick: int) -> _Channel:
    edges = np.rint(np.arange(EPOCH_S, BLOCK_S + 1, EPOCH_S) * recording.rate_hz).astype(int)
    blocks_uv = []
    usable = []
    for recorded_uv, resampled_uv in blocks(recording, pick):
        blocks_uv.append(resampled_uv)
        epochs_uv = np.split(recorded_uv, edges)[: len(resampled_uv) // (EPOCH_S * RATE_HZ)]
        usable += [_is_usable(epoch_uv, recording.rate_hz) for epoch_uv in epochs_uv]
    n_epochs = whole_epochs(recording.duration_s)
    return _Channel(np.concatenate(blocks_uv)[: n_epochs * EPOCH_S * RATE_HZ], np.array(usable[:n_epochs]))


def _joined(channels: Sequence[_Channel], usable: np.ndarray) -> np.ndarray:
    """(channels, samples) in µV: the usable epochs end to end, with no step where they meet, and no drift."""
    rows_uv = np.zeros((len(channels), usable.sum() * EPOCH_S * RATE_HZ))
    if not usable.any():
        return rows_uv
    follows_gap = np.diff(np.flatnonzero(usable)) > 1
    high_pass = butter(2, DRIFT_HZ, "high", fs=RATE_HZ, output="sos")
    for row_uv, channel in zip(rows_uv, channels, strict=True):
        epochs_uv = epochs_of(channel.signal_uv[None])[usable, 0]
        steps_uv = np.where(follows_gap, epochs_uv[1:, 0] - epochs_uv[:-1, -1], 0)
        epochs_uv[1:] -= np.cumsum(steps_uv)[:, None]
        row_uv[:] = sosfiltfilt(high_pass, epochs_uv.ravel())
    return rows_uv


def _eeg_candidates(recording: Recording) -> list[int]:
    """The channels that may be staged, best first. A lone channel is taken for EEG, whatever its name."""
    names = recording.names
    found = [names.index(electrode) for electrode in ELECTRODES if electrode in names]
    found += [i for i, name in enumerate(names) if name.upper().startswith("EEG")]
    if not found and len(names) > 1:
        raise SourceError(
            f"It is not clear which channel of {recording.path} is EEG. "
            f"Give --channel one of: {', '.join(names[:MAX_NAMES_LISTED])}."
        )
    return found or [0]


def _best_eeg(recording: Recording, count: int) -> list[tuple[int, _Channel]]:
    """Up to `count` channels with their indices: the most usable and, among equals, the best placed."""
    read: dict[int, _Channel] = {}
    for pick in _eeg_candidates(recording):
        read[pick] = _read_channel(recording, pick)
        if sum(channel.usable.mean() > GOOD_SHARE for channel in read.values()) >= count:
            break
    # Shares are capped and rounded to tenths, so that a few epochs more do not outweigh a better electrode.
    shares = {pick: round(min(channel.usable.mean(), GOOD_SHARE), 1) for pick, channel in read.items()}
    best = sorted(read, key=lambda pick: -shares[pick])[:count]
    return [(pick, read[pick]) for pick in best]


def _channels_named(recording: Recording, kind: str, count: int) -> list[_Channel]:
    """The first `count` channels that have `kind`, such as "EOG", in their names."""
    picks = [i for i, name in enumerate(recording.names) if kind in name.upper()]
    return [_read_channel(recording, pick) for pick in picks[:count]]


def load_night(
    recording: Recording, wanted: Sequence[str] = (), counts: Sequence[int] = ONE_EEG
) -> LoadedNight:
    """A recording's night, with the `wanted` EEG channels, or else the best that work.

    `counts` are the most EEG, EOG and EMG channels to take. An epoch is usable if every EEG channel that is
    taken has a signal in it, and no pause splits it.
    """
    if recording.duration_s < MIN_DURATION_S:
        raise SourceError(
            f"{recording.path} is too short to stage: it lasts {recording.duration_s:.0f} s. Staging needs "
            f"{MIN_DURATION_S // 60} minutes at the least, and YASA {YASA_MIN_S // 60} minutes. "
            "Give a longer recording."
        )
    if recording.rate_hz < MIN_RATE_HZ:
        raise SourceError(
            f"A rate of {recording.rate_hz:g} Hz is too low to stage. Record at 100 Hz or more."
        )
    n_eeg, n_eog, n_emg = counts
    if wanted:
        picks = [montage.position(recording.names, name, str(recording.path)) for name in wanted]
        chosen = [(pick, _read_channel(recording, pick)) for pick in picks]
    else:
        chosen = _best_eeg(recording, n_eeg)
    eeg = [channel for _, channel in chosen]
    usable = np.all([channel.usable for channel in eeg], axis=0)
    for sample in recording.breaks:
        epoch, within_s = divmod(sample / recording.rate_hz, EPOCH_S)
        if within_s > 0 and epoch < len(usable):
            usable[int(epoch)] = False
    night = Night(
        eeg=_joined(eeg, usable),
        eog=_joined(_channels_named(recording, "EOG", n_eog), usable),
        emg=_joined(_channels_named(recording, "EMG", n_emg), usable),
    )
    return LoadedNight(night, tuple(recording.names[pick] for pick, _ in chosen), usable)
