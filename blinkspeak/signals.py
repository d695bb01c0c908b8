"""Recordings, blinks and epochs, as MNE's objects."""

from collections.abc import Iterable

import mne
import numpy as np

from acquisition.files.raws import channel_types, from_raw, to_raw
from acquisition.files.recording import Recording
from assist.events import BlinkFound, Signal
from assist.study.reading.epoching import cue_epochs
from assist.study.reading.eye_channel import eye_names
from assist.study.reading.playback import PAUSE, Playback, foreign_inputs, open_signal
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import CueCodes, PathLike, as_cue_codes, as_path, as_preprocessing, refusals, warn
from models.conditioning import FRAME_HZ
from models.features import FRAME_MS, STUDY
from models.model import Model


def read(path: PathLike, cue_codes: CueCodes = None) -> mne.io.BaseRaw:
    """Any file that the commands read, or a session's folder, loaded and in volts.

    Channels have their standard names. Each cue is an annotation such as `Stimulus/S  4`, and each
    pause a `BAD boundary`. What is read only in part gives a RuntimeWarning. `cue_codes` lists the
    file's markers for the codes 1, 2, …, as in "101-109" or ["door", "window"].
    """
    with refusals():
        recording = open_signal(as_path(path, "path"), {}, as_cue_codes(cue_codes))
        raw = to_raw(recording)
    warn(recording.warnings)
    return raw


def find_blinks(raw: mne.io.BaseRaw) -> mne.Annotations:
    """One `blink` annotation for each blink, spanning it, ready for `raw.set_annotations`.

    It needs no calibration, no filtering and no loading. Channels marked bad are not used.
    """
    with refusals():
        recording = _recording_of(raw)
        recording.names = eye_names(recording, or_any=True)
        events = list(Playback(recording, Model(), foreign_inputs(recording, None)).events())
    lost = [event for event in events if isinstance(event, Signal) and event.state == "lost"]
    if first := next((event for event in lost if event.reason != PAUSE.reason), None):
        recording.warnings.append(
            f"Blinks may be missed where the signal is lost, first at {first.time_s:.0f} s: {first.reason}."
        )
    warn(recording.warnings)
    blinks = [event for event in events if isinstance(event, BlinkFound)]
    # A blink's width is taken at half its height, so the whole of it lasts about twice that.
    starts_s = np.array([max(0.0, blink.time_s - blink.width_s) for blink in blinks])
    ends_s = np.array([min(recording.duration_s, blink.time_s + blink.width_s) for blink in blinks])
    # With a date, MNE counts from the start of the measurement, and without one from the first sample.
    date = raw.info["meas_date"]
    origin_s = raw.first_time if date else 0.0
    return mne.Annotations(origin_s + starts_s, ends_s - starts_s, ["blink"] * len(blinks), orig_time=date)


def epochs(
    raw: mne.io.BaseRaw,
    window: tuple[float, float] = STUDY.window_s,
    band: tuple[float, float] = STUDY.band_hz,
    picks: str | Iterable[str] | None = None,
    cue_codes: CueCodes = None,
) -> mne.BaseEpochs:
    """The `window` in s round each cue, exactly as the classifiers see it. The event ids are the cue codes.

    That is filtered causally to `band` in Hz, at 100 Hz, less the baseline, and in volts. `picks` names the
    channels: by default Fp1, Fp2, Fz, Cz and Pz, as far as they are there. `cue_codes` is as for `read`.
    """
    preprocessing = as_preprocessing(window, band, picks, FRAME_MS)
    with refusals():
        recording = _recording_of(raw, as_cue_codes(cue_codes))
        found = cue_epochs(recording, preprocessing)
    warn(recording.warnings)
    samples, codes = found.cues.T
    # MNE allows one event a sample, so another cue on the same sample is listed at the next.
    order = np.arange(len(samples))
    samples = np.maximum.accumulate(samples - order) + order
    names = [recording.names[i] for i in found.picks]
    kinds = channel_types(recording)
    info = mne.create_info(names, FRAME_HZ, [kinds[i] for i in found.picks])
    with info._unlock():  # MNE has no public way to say that data is filtered already.
        info["highpass"] = max(preprocessing.band_hz[0], raw.info["highpass"])
        info["lowpass"] = min(preprocessing.band_hz[1], raw.info["lowpass"])
    return mne.EpochsArray(
        found.epochs_uv * 1e-6,
        info,
        np.column_stack([raw.first_samp + samples, np.zeros_like(samples), codes]),
        tmin=preprocessing.times_s[0],
        event_id={str(code): code for code in sorted(set(codes.tolist()))},
        raw_sfreq=raw.info["sfreq"],
        verbose="error",
    )


def _recording_of(raw: object, cue_codes: str = "") -> Recording:
    if not isinstance(raw, mne.io.BaseRaw):
        raise BlinkspeakError(
            f"raw must be an mne.io.Raw, and not {type(raw).__name__}. blinkspeak.read(path) gives one."
        )
    return from_raw(raw, cue_codes)
