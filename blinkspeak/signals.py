"""Recordings, blinks and epochs, as MNE's objects."""

import mne
import numpy as np

from acquisition.files.raws import from_raw, to_raw
from acquisition.files.recording import Recording
from assist.events import BlinkFound, Signal
from assist.study.reading.extraction import cue_epochs, name_eye_channel
from assist.study.reading.playback import PAUSE, Playback, foreign_inputs, open_signal
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import PathLike, as_path, refusals, warn
from models.conditioning import FRAME_HZ
from models.features import BASELINE_FRAMES
from models.model import Model


def read(path: PathLike) -> mne.io.BaseRaw:
    """Any file that the commands read, or a session's folder, loaded and in volts.

    Channels have their standard names. Each cue is an annotation such as `Stimulus/S  4`, and each
    pause a `BAD boundary`. What is read only in part gives a RuntimeWarning.
    """
    with refusals():
        recording = open_signal(as_path(path, "path"), {})
        raw = to_raw(recording)
    warn(recording.warnings)
    return raw


def find_blinks(raw: mne.io.BaseRaw) -> mne.Annotations:
    """One `blink` annotation for each blink, spanning it, ready for `raw.set_annotations`.

    It needs no calibration, no filtering and no loading. Channels marked bad are not used.
    """
    with refusals():
        recording = _recording_of(raw)
        name_eye_channel(recording)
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


def epochs(raw: mne.io.BaseRaw) -> mne.BaseEpochs:
    """From −100 up to 1000 ms round each cue, exactly as the classifiers see them.

    That is Fp1, Fp2, Fz, Cz and Pz, as far as they are there, filtered causally to 0.1–30 Hz, at 100 Hz
    and less the baseline: (cues, channels, 110), in volts. The event ids are the cue codes.
    """
    with refusals():
        recording = _recording_of(raw)
        found = cue_epochs(recording)
    warn(recording.warnings)
    events = [
        (raw.first_samp + sample, 0, code) for sample, code in zip(found.samples, found.codes, strict=True)
    ]
    kinds = ["eog" if "EOG" in name else "eeg" for name in found.names]
    return mne.EpochsArray(
        found.epochs_uv * 1e-6,
        mne.create_info(found.names, FRAME_HZ, kinds),
        np.array(events),
        tmin=-BASELINE_FRAMES / FRAME_HZ,
        event_id={str(code): code for code in sorted(set(found.codes))},
        raw_sfreq=raw.info["sfreq"],
        verbose="error",
    )


def _recording_of(raw: object) -> Recording:
    if not isinstance(raw, mne.io.BaseRaw):
        raise BlinkspeakError(
            f"raw must be an mne.io.Raw, and not {type(raw).__name__}. blinkspeak.read(path) gives one."
        )
    return from_raw(raw)
