"""`blinkspeak sleep`: stage a night, train a stager, or compare the methods."""

import warnings
from argparse import Namespace
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from acquisition.files.recording import Recording
from assist.commands.options import Options
from assist.console import say, table
from assist.errors import UsageError
from assist.events import Alarm, MethodCompared, Selection, Staged
from assist.profile import recordings
from assist.profile.atomic import write_atomically
from assist.study.reading.playback import open_signal
from assist.study.reports import night as night_report
from assist.study.reports.page import Section, write_report
from assist.study.sleep import hypnograms, scored
from assist.study.sleep.nights import Loaded, load_night
from models.sleep.comparison import BASELINES, Result, compare
from models.sleep.features import yasa_chances
from models.sleep.methods import METHODS, SleepModel, load_sleep_model, thinned
from models.sleep.night import EPOCH_S, STAGES, UNSCORED

NETWORK_COUNTS = (2, 2, 1)


def main(args: Namespace) -> None:
    with warnings.catch_warnings(action="ignore"):  # YASA's classifier is older than scikit-learn
        {"stage": _stage, "train": _train, "compare": _compare}[args.task](Options(args))


def _night_for(recording: Recording, model: SleepModel | None, options: Options) -> Loaded:
    wanted = options.args.channel or ()
    if not model:
        return load_night(recording, wanted[:1])
    own = set(model.channels) <= set(recording.names)
    loaded = load_night(recording, wanted or model.channels * own, model.counts)
    if any(have < need for have, need in zip(loaded.night.counts, model.counts, strict=True)):
        raise UsageError(
            f"The model needs {', '.join(model.channels)}, {model.counts[1]} EOG and "
            f"{model.counts[2]} EMG channels, "
            f"and {recording.path} has {', '.join(recording.names[:30])}. Train a model on those."
        )
    if loaded.channels != model.channels:
        options.console.warn(
            f"The model was trained on {', '.join(model.channels)}, and is used on "
            f"{', '.join(loaded.channels)}."
        )
    return loaded


def _best(chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(chances.any(axis=-1), chances.argmax(axis=-1), UNSCORED).ravel(), chances.max(
        axis=-1
    ).ravel()


def _stage(options: Options) -> None:
    args = options.args
    options.may_write(args.report, args.csv, args.edf)
    model = load_sleep_model(args.model) if args.model else None
    recording = open_signal(args.recording, options.mapping)
    options.console.warn(*recording.warnings)
    loaded = _night_for(recording, model, options)
    steps = EPOCH_S if model and model.method == "network" else 1
    chances = np.zeros((len(loaded.usable), steps, len(STAGES)))
    if loaded.usable.any():
        chances[loaded.usable] = model.chances(loaded.night) if model else yasa_chances(loaded.night)[:, None]
    else:
        options.console.warn("No epoch has a usable signal. `blinkspeak check` shows why.")
    stages, confidences = _best(chances.mean(axis=1))
    events = [
        Staged(float(i * EPOCH_S), stage=hypnograms.NAMES[stage], confidence=round(float(confidence), 3))
        for i, (stage, confidence) in enumerate(zip(stages, confidences, strict=True))
    ]
    heading = (
        f"{len(stages)} epochs of {', '.join(loaded.channels)}, staged by {model.method if model else 'YASA'}"
    )
    options.console.result(f"{heading}\n{table(night_report.summary(stages))}", events)
    if args.csv:
        write_atomically(args.csv, hypnograms.to_csv(*_best(chances), EPOCH_S // steps))
    if args.edf:
        write_atomically(
            args.edf, hypnograms.to_edf(_best(chances)[0], EPOCH_S // steps, recording.clock.get(0))
        )
    if args.report:
        place = recording.path.parent
        journal = (
            [e for e in recordings.read_journal(place) if isinstance(e, Selection | Alarm)]
            if recordings.is_session(place)
            else []
        )
        night_report.report_night(args.report, recording, loaded, stages, journal)
    for path in filter(None, (args.csv, args.edf, args.report)):
        say(f"Wrote {path}")


def _read(options: Options, counts: tuple[int, ...]) -> list[scored.Scored]:
    args = options.args
    return scored.read_scored(
        args.scored, options.mapping, args.channel or (), counts, args.codes, options.console.warn
    )


def _known(method: str, choices: list[str]) -> str:
    if method not in choices:
        raise UsageError(f"There is no method {method}. Choose from: {', '.join(choices)}.")
    return method


def _train(options: Options) -> None:
    args = options.args
    options.may_write(args.out)
    method = _known(args.method or ("context-yasa" if find_spec("yasa") else "context"), list(METHODS))
    nights = _read(options, NETWORK_COUNTS if method == "network" else (1, 0, 0))
    examples = np.concatenate([METHODS[method].features(each.night) for each in nights])
    stages = np.concatenate([each.stages for each in nights])
    kept = np.flatnonzero(stages != UNSCORED)
    kept = kept[thinned(len(kept), args.seed)]
    counts = np.bincount(stages[kept], minlength=len(STAGES))
    if np.count_nonzero(counts) < 2:
        raise UsageError(
            f"The hypnograms have only one stage, {STAGES[counts.argmax()]}. Add nights with others."
        )
    if absent := [stage for stage, count in zip(STAGES, counts, strict=True) if not count]:
        options.console.warn(f"The hypnograms have no {', '.join(absent)}, so the model cannot learn it.")
    names, first = tuple(each.name for each in nights), nights[0]
    model = SleepModel(
        method, first.channels, first.night.counts, names, args.seed, examples[kept], stages[kept]
    )
    write_atomically(args.out, model.to_bytes())
    say(f"Wrote {args.out}: {method}, from {len(kept)} epochs. `sleep compare` tells how well it does.")


def _compare(options: Options) -> None:
    args, every = options.args, [*METHODS, *BASELINES]
    options.may_write(args.report)
    methods = [
        _known(name, every)
        for name in args.methods or every
        if args.methods or find_spec("yasa") or "yasa" not in name
    ]
    nights = _read(options, NETWORK_COUNTS)
    sections, events, results = [], [], dict[str, dict[str, Result]]()
    for method in methods:
        counts = NETWORK_COUNTS if method == "network" else (len(args.channel or "1"), 0, 0)
        cut = [replace(each, night=each.night.first(counts)) for each in nights]
        for scheme, found in compare(
            [(n.person, n.night, n.stages) for n in cut], [method], args.repeats, args.seed, say
        ).items():
            results[scheme] = results.get(scheme, {}) | found
    for scheme, found in results.items():
        sections += [Section(scheme.capitalize(), table=scored.figure_rows(found))]
        sections += [Section(f"Differences {scheme}", table=scored.wilcoxon_rows(found))]
        events += [
            MethodCompared(name, scheme, r.confusion.tolist(), **r.figures) for name, r in found.items()
        ]
    for scheme, found in results.items():
        rows = [row for name, result in found.items() for row in scored.confusion_rows(name, result)]
        sections.append(Section(f"Confusion matrices {scheme}", table=rows))
    options.console.result(
        "\n\n".join(f"{section.title}\n{table(section.table)}" for section in sections), events
    )
    if args.report:
        write_report(args.report, "Sleep staging methods compared", sections)
        say(f"Wrote {args.report}")
