"""What training takes from labels: stretches to leave out, and artefacts that look like blinks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from assist.engine.rounds import DecodingLog
from assist.errors import UsageError
from assist.profile.records.recordings import SIGNAL
from assist.study.labelling.label_file import Labelling
from assist.study.reading.playback import Playback, foreign_inputs, open_signal
from assist.study.training.runs import Run
from models.blinks.detection.lookalikes import Lookalikes
from models.model import Model

# A class with one of these names is no artefact, unless the user says that it is.
NO_ARTEFACTS = ("normal", "none", "blink", "w", "wake", "n1", "n2", "n3", "rem")


def artefact_classes(labelling: Labelling, named: Sequence[str]) -> list[str]:
    """The classes that are named or, with none, all whose names do not mean clean signal or a blink."""
    if labelling.material.is_table:
        raise UsageError(
            f"{labelling.path} labels a table, which has no signal to learn from. Label a recording."
        )
    if unknown := [name for name in named if name not in labelling.classes]:
        raise UsageError(
            f"{labelling.path} has no class {unknown[0]}. Its classes are: {', '.join(labelling.classes)}."
        )
    return list(named) or [
        name for name in labelling.classes if name.lower() not in NO_ARTEFACTS and not _is_blink(name)
    ]


def _is_blink(name: str) -> bool:
    return "blink" in name.lower()


def without_artefacts(run: Run, labelling: Labelling, artefacts: Sequence[str]) -> Run:
    """Without the cues whose epochs touch a segment that is, or is predicted to be, an artefact."""
    labelled = labelling.recording
    if run.source not in (labelled, labelled / SIGNAL, labelled.parent if labelled.is_file() else labelled):
        return run
    is_artefact = labelling.among(artefacts, predicted=True)
    start_s, end_s = run.preprocessing.window_s
    kept = []
    for cue, time_s in enumerate(run.times_s):
        first = labelling.segment_at(time_s + start_s)
        last = labelling.segment_at(time_s + end_s)
        if not is_artefact[first : last + 1].any():
            kept.append(cue)
    return replace(
        run,
        codes=[run.codes[cue] for cue in kept],
        times_s=[run.times_s[cue] for cue in kept],
        epochs=run.epochs[kept],
        usable=run.usable[kept],
        blinks=[blink for blink in run.blinks if not is_artefact[labelling.segment_at(blink.time_s)]],
    )


def lookalikes_of(
    labelling: Labelling, artefacts: Sequence[str], known: Lookalikes, say: Callable[[str], None]
) -> Lookalikes:
    """The `known` examples, and what the detector finds in the segments that a person labelled.

    Predicted labels teach it nothing. `artefacts` are classes, and `say` is told what the examples change.
    """
    recording = open_signal(labelling.recording, labelling.mapping)
    log = DecodingLog()
    Playback(recording, Model(), foreign_inputs(recording, None), log=log).fill_log()
    blink_classes = [name for name in labelling.classes if _is_blink(name) and name not in artefacts]
    is_artefact = labelling.among(artefacts, predicted=False)
    is_blink = labelling.among(blink_classes, predicted=False)
    false_blinks = [blink.features for blink in log.blinks if is_artefact[labelling.segment_at(blink.time_s)]]
    true_blinks = [blink.features for blink in log.blinks if is_blink[labelling.segment_at(blink.time_s)]]
    if false_blinks and not (true_blinks or known.blinks):
        raise UsageError(
            f"{labelling.path} has no labelled blink to tell its artefacts from. Label a few blinks too."
        )
    result = known.joined(Lookalikes(tuple(false_blinks), tuple(true_blinks)))
    dropped = sum(result.is_artefact(blink.features) for blink in log.blinks)
    say(
        f"{len(false_blinks)} labelled artefacts passed for blinks. "
        f"{dropped} of the recording's {len(log.blinks)} blinks are like them, and no longer count."
    )
    return result
