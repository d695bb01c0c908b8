"""Stages a night, trains a stager, or compares the methods."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from acquisition.files.recording import Recording
from assist.console import say, table
from assist.errors import UsageError
from assist.events import Alarm, MethodCompared, Selection, Staged
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.reading.fingerprints import fingerprint, is_among
from assist.study.reading.parts import joined, like_parts
from assist.study.reports import night as night_report
from assist.study.reports.comparison import comparison_sections
from assist.study.reports.page import write_report
from assist.study.sleep import hypnograms, scored_nights
from assist.study.sleep.nights import MAX_NAMES_LISTED, ONE_EEG, LoadedNight, load_night
from models.sleep.comparison import ACROSS, ACROSS_RECORDINGS, BASELINES, MethodResult, compare
from models.sleep.features import YASA_MIN_S, yasa_probabilities
from models.sleep.methods import METHODS, SleepModel, load_sleep_model, subsample
from models.sleep.night import EPOCH_S, RATE_HZ, STAGES, UNSCORED, Night

NETWORK_COUNTS = (2, 2, 1)  # The method "network" was published with these EEG, EOG and EMG channels.


@dataclass(frozen=True)
class NightSources:
    """Scored nights, as the user names them."""

    paths: list[Path]  # one CSV list, or each recording followed by its hypnogram
    channels: list[str]  # the EEG to use; empty for the best that works
    codes: str  # how a hypnogram's numbers count: a key of `hypnograms.NUMBERINGS`, or empty

    def read(self, options: Options, counts: tuple[int, ...]) -> list[scored_nights.ScoredNight]:
        """The nights, each with at most these counts of EEG, EOG and EMG channels."""
        return scored_nights.read_scored(
            self.paths, options.mapping, self.channels, counts, self.codes, options.console.warn
        )


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Hide warnings. YASA's classifier was stored by an older scikit-learn, which warns at every load."""
    with warnings.catch_warnings(action="ignore"):
        yield


def _warn_if_short(options: Options, methods: list[str], name: str, night: Night) -> None:
    """Warn of a night that is too short for YASA, which itself says so only in its log."""
    lasts_s = night.eeg.shape[1] / RATE_HZ
    if 0 < lasts_s < YASA_MIN_S and any("yasa" in method for method in methods):
        options.console.warn(
            f"{name} has only {lasts_s / 60:.1f} minutes of usable signal, and YASA needs "
            f"{YASA_MIN_S // 60} minutes. Do not trust these stages; give a longer recording."
        )


def _night_for(
    recording: Recording, model: SleepModel | None, options: Options, wanted: list[str]
) -> LoadedNight:
    """The night on the `wanted` channels, or else on the model's own, or else on the best that work."""
    if not model:  # YASA takes one channel.
        return load_night(recording, wanted[:1])
    if not wanted and set(model.channels) <= set(recording.names):
        wanted = list(model.channels)
    loaded_night = load_night(recording, wanted, model.counts)
    if any(have < need for have, need in zip(loaded_night.night.counts, model.counts, strict=True)):
        _, n_eog, n_emg = model.counts
        raise UsageError(
            f"The model needs {', '.join(model.channels)}, {n_eog} EOG and {n_emg} EMG channels, "
            f"and {recording.path} has {', '.join(recording.names[:MAX_NAMES_LISTED])}. "
            "Train a model on those."
        )
    if loaded_night.channels != model.channels:
        options.console.warn(
            f"The model was trained on {', '.join(model.channels)}, and is used on "
            f"{', '.join(loaded_night.channels)}."
        )
    return loaded_night


def _likeliest(probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest stages and their probabilities, flattened, from (..., stages). Zeros mean unscored."""
    stages = np.where(probabilities.any(axis=-1), probabilities.argmax(axis=-1), UNSCORED)
    return stages.ravel(), probabilities.max(axis=-1).ravel()


def _selections_and_alarms(parts: list[Recording]) -> list[Selection | Alarm]:
    """What the patient did that night, if these are a session's parts. Times run on through them all."""
    found: list[Selection | Alarm] = []
    start_s = 0.0
    for part in parts:
        if recordings.is_session(part.path.parent):
            for event in recordings.read_journal(part.path.parent):
                if isinstance(event, Selection | Alarm):
                    found.append(replace(event, time_s=start_s + event.time_s))
        start_s += part.duration_s
    return found


@_without_warnings()
def stage(
    options: Options, path: Path, channels: list[str], report: Path | None, csv: Path | None, edf: Path | None
) -> None:
    """Score a night in 30 s epochs, and write those of the three files that are named."""
    options.may_write(report, csv, edf)
    model = load_sleep_model(options.model_path) if options.model_path else None
    parts = like_parts(path, options.mapping)
    recording = joined(parts)
    options.console.warn(*recording.warnings)
    is_seen = bool(model and is_among(fingerprint(recording), model.fingerprints))
    if is_seen:
        options.console.warn(
            f"The model was trained on {path.name}, so its stages here will look better than on a new night."
        )
    loaded_night = _night_for(recording, model, options, channels)
    _warn_if_short(options, [model.method if model else "yasa"], path.name, loaded_night.night)
    # The network gives a stage for each second, and every other method one for each epoch.
    steps = EPOCH_S if model and model.method == "network" else 1
    probabilities = np.zeros((len(loaded_night.usable), steps, len(STAGES)))
    if loaded_night.usable.any():
        probabilities[loaded_night.usable] = (
            model.probabilities(loaded_night.night)
            if model
            else yasa_probabilities(loaded_night.night)[:, None]
        )
    else:
        options.console.warn("No epoch has a usable signal. `blinkspeak check` shows why.")
    stages, confidences = _likeliest(probabilities.mean(axis=1))
    events = [
        Staged(float(i * EPOCH_S), stage=hypnograms.NAMES[stage], confidence=round(float(confidence), 3))
        for i, (stage, confidence) in enumerate(zip(stages, confidences, strict=True))
    ]
    stager = model.method if model else "YASA"
    heading = f"{len(stages)} epochs of {', '.join(loaded_night.channels)}, staged by {stager}"
    options.console.result(f"{heading}\n{table(night_report.summary(stages))}", events)
    step_stages, step_confidences = _likeliest(probabilities)
    step_s = EPOCH_S // steps
    if csv:
        write_atomically(csv, hypnograms.to_csv(step_stages, step_confidences, step_s))
    if edf:
        write_atomically(edf, hypnograms.to_edf(step_stages, step_s, recording.clock.get(0)))
    if report:
        settings: dict[str, object] = {"method": stager, "channels": ", ".join(loaded_night.channels)}
        if model:
            settings |= {
                "seed": model.seed,
                "trained on this recording": "yes" if is_seen else "not known to be",
            }
        night_report.report_night(
            report, recording, loaded_night, stages, _selections_and_alarms(parts), settings
        )
    for written in (csv, edf, report):
        if written:
            say(f"Wrote {written}")


def _require_known(method: str, choices: list[str]) -> None:
    if method not in choices:
        raise UsageError(f"There is no method {method}. Choose from: {', '.join(choices)}.")


@_without_warnings()
def train(options: Options, source: NightSources, method: str | None, seed: int, out: Path) -> None:
    """Write a sleep model, which holds the features and stages of scored epochs and is fitted when used."""
    options.may_write(out)
    if not method:
        method = "context-yasa" if find_spec("yasa") else "context"
    _require_known(method, list(METHODS))
    nights = source.read(options, NETWORK_COUNTS if method == "network" else ONE_EEG)
    for each in nights:
        _warn_if_short(options, [method], each.name, each.night)
    examples = np.concatenate([METHODS[method].features(each.night) for each in nights])
    stages = np.concatenate([each.stages for each in nights])
    kept = np.flatnonzero(stages != UNSCORED)
    kept = kept[subsample(len(kept), seed)]
    counts = np.bincount(stages[kept], minlength=len(STAGES))
    if np.count_nonzero(counts) < 2:
        raise UsageError(
            f"The hypnograms have only one stage, {STAGES[counts.argmax()]}. Add nights with others."
        )
    absent = [stage for stage, count in zip(STAGES, counts, strict=True) if not count]
    if absent:
        options.console.warn(f"The hypnograms have no {', '.join(absent)}, so the model cannot learn it.")
    model = SleepModel(
        method=method,
        channels=nights[0].channels,
        counts=nights[0].night.counts,
        trained_on=tuple(each.name for each in nights),
        seed=seed,
        examples=examples[kept],
        stages=stages[kept],
        fingerprints=tuple(each.fingerprint for each in nights),
    )
    write_atomically(out, model.to_bytes())
    say(f"Wrote {out}: {method}, from {len(kept)} epochs. `sleep compare` tells how well it does.")


@_without_warnings()
def compare_methods(
    options: Options,
    source: NightSources,
    wanted: list[str] | None,
    repeats: int,
    seed: int,
    report: Path | None,
) -> None:
    """Score the `wanted` methods, or all that are installed, on people not fitted and within each person."""
    options.may_write(report)
    every = [*METHODS, *BASELINES]
    methods = wanted or [name for name in every if "yasa" not in name or find_spec("yasa")]
    for method in methods:
        _require_known(method, every)
    nights = source.read(options, NETWORK_COUNTS)
    for each in nights:
        _warn_if_short(options, methods, each.name, each.night)
    across = ACROSS if all(each.person for each in nights) else ACROSS_RECORDINGS
    results: dict[str, dict[str, MethodResult]] = {}  # by the scheme of validation, and then by method
    for method in methods:
        counts = NETWORK_COUNTS if method == "network" else (len(source.channels) or 1, 0, 0)
        cut = [
            (each.person or f"#{i:04}", each.night.first(counts), each.stages)
            for i, each in enumerate(nights)
        ]
        for scheme, by_method in compare(cut, [method], repeats, seed, say, across).items():
            results.setdefault(scheme, {}).update(by_method)
    sections = comparison_sections(results)
    events = [
        MethodCompared(method, scheme, result.confusion.tolist(), **result.figures)
        for scheme, by_method in results.items()
        for method, result in by_method.items()
    ]
    texts = ["\n".join(filter(None, (each.title, each.text, table(each.table)))) for each in sections]
    options.console.result("\n\n".join(texts), events)
    if report:
        settings = {
            "seed": seed,
            "methods": ", ".join(methods),
            "repeats within each person": repeats,
            "codes": source.codes or "as the hypnograms name them",
            "recordings": "; ".join(f"{each.name} ({', '.join(each.channels)})" for each in nights),
        }
        write_report(report, "Sleep staging methods compared", sections, settings)
        say(f"Wrote {report}")
