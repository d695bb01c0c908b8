"""Each method's features. The first axis is always the epoch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from models.descriptors import NAMES, TINY, band_power, describe, spectrum
from models.sleep.night import EPOCH_S, RATE_HZ, Night, epochs_of

# The published methods use this band.
LOW_HZ = 0.5
HIGH_HZ = 30
FILTER_ORDER = 5  # of the Butterworth filter, as in the spectral SVM's study
# These are the six features that Balcarová (2020) chose from the 24.
SELECTED_FEATURES = (
    "sd",
    "density_0.5_2_hz",
    "density_10.5_13_hz",
    "density_18_29_hz",
    "mean_hz",
    "activity",
)
BANDS_HZ = ((0, 4), (4, 8), (8, 13), (13, 30))  # delta, theta, alpha and beta
WINDOW_S = 2  # of a spectrum, which then has a value every 0.5 Hz
SECOND_WINDOW_S = 3  # around each second, as in the published second-by-second method
CONTEXT_EPOCHS = (1, 4)  # the standard deviations of the smoothing over near and over farther neighbours
# Below 25 Hz, so that recordings at 50 Hz can be compared with the rest.
CONTEXT_HZ = ((0.5, 1), (1, 2), (2, 4), (4, 8), (8, 11.5), (11.5, 15.5), (15.5, 23))
YASA_MIN_S = 300  # it scales each feature by the minutes around an epoch


def _band_pass(signal: np.ndarray, low_hz: float = LOW_HZ, high_hz: float = HIGH_HZ) -> np.ndarray:
    sections = butter(FILTER_ORDER, (max(low_hz, LOW_HZ), high_hz), "band", fs=RATE_HZ, output="sos")
    return sosfiltfilt(sections, signal)


def _described(signal: np.ndarray) -> np.ndarray:
    return np.concatenate([describe(epochs_of(row[None]), RATE_HZ) for row in signal], axis=1)


def selected_features(night: Night) -> np.ndarray:
    """(epochs, channels × 6) the SELECTED_FEATURES of each EEG channel."""
    six = _described(_band_pass(night.eeg))[..., [NAMES.index(name) for name in SELECTED_FEATURES]]
    return six.reshape(len(six), -1)


def matrices(night: Night) -> np.ndarray:
    """(epochs, rows, 24). One channel has no covariance, so its four classic bands are the rows."""
    if len(night.eeg) == 1:
        return _described(np.vstack([_band_pass(night.eeg, *band) for band in BANDS_HZ]))
    return _described(_band_pass(night.eeg))


def spectra(night: Night) -> np.ndarray:
    """(epochs, channels × frequencies) the logarithm of each EEG channel's spectrum."""
    hz, density = spectrum(epochs_of(_band_pass(night.eeg)), RATE_HZ, WINDOW_S)
    return np.log(density[..., (hz >= LOW_HZ) & (hz <= HIGH_HZ)] + TINY).reshape(len(density), -1)


def seconds(night: Night) -> np.ndarray:
    """(epochs, 30, inputs), each from the 3 s around that second."""

    def windows(row: np.ndarray) -> np.ndarray:
        return sliding_window_view(np.pad(row, RATE_HZ, "reflect"), SECOND_WINDOW_S * RATE_HZ)[::RATE_HZ]

    powers = [
        band_power(*spectrum(windows(row), RATE_HZ, SECOND_WINDOW_S), BANDS_HZ) + TINY
        for row in _band_pass(night.eeg[:2])
    ]
    peaks = [np.log1p(np.abs(windows(row)).max(axis=1, keepdims=True)) for row in (*night.eog, *night.emg)]
    inputs = np.hstack([*(power / power.sum(axis=1, keepdims=True) for power in powers), *peaks])
    return inputs.reshape(-1, EPOCH_S, inputs.shape[1])


def in_context(night: Night) -> np.ndarray:
    """(epochs, features) typical and peak band powers, of the epoch and smoothed over its neighbours."""
    columns = []
    for epochs in epochs_of(night.eeg).swapaxes(0, 1):
        pieces = sliding_window_view(epochs, WINDOW_S * RATE_HZ, axis=-1)[:, ::RATE_HZ]
        power = np.log(band_power(*spectrum(pieces, RATE_HZ, WINDOW_S), CONTEXT_HZ) + TINY)
        typical, peak = np.quantile(power, (0.5, 0.9), axis=1)  # The peak shows brief events, as spindles.
        shares = typical - np.logaddexp.reduce(typical, axis=1, keepdims=True)
        # Skulls differ in how much they let through, so power counts against this night's own.
        columns += [shares, typical - np.median(typical, axis=0), peak - typical]
    own = np.hstack(columns)
    smoothed = [gaussian_filter1d(own, spread, axis=0, mode="nearest") for spread in CONTEXT_EPOCHS]
    return np.hstack([own, *smoothed])


def yasa_probabilities(night: Night) -> np.ndarray:
    """(epochs, stages) from YASA's pretrained stager, on the first EEG channel."""
    import mne
    import yasa

    # YASA takes nothing but a Raw, in volts.
    raw = mne.io.RawArray(night.eeg[:1] * 1e-6, mne.create_info(["eeg"], RATE_HZ, "eeg"), verbose="error")
    probabilities = yasa.SleepStaging(raw, "eeg").predict().proba
    return np.array(probabilities[["WAKE", "N1", "N2", "N3", "REM"]])


def with_yasa(night: Night) -> np.ndarray:
    """(epochs, stages + features) YASA's probabilities, and then the features of `in_context`."""
    return np.hstack([yasa_probabilities(night), in_context(night)])
