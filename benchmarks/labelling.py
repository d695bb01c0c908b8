"""Incremental labelling, with each data set's own labels standing in for the person."""

import json
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.request import urlopen

import numpy as np
from scipy.signal import resample_poly
from testbed import harness
from testbed.detection import blink_times_s
from testbed.donors import Donor, donors
from testbed.grafted_patient import GraftedPatient, Manner
from testbed.troubles import TWITCH_LEAD_S, twitch

from acquisition.files.brainvision.recorder import Recorder
from acquisition.simulated_amplifier import SimulatedAmplifier
from assist.study.labelling.label_file import Labelling, SavedLabels
from assist.study.labelling.material import read_material
from assist.study.labelling.page import LabellingPage
from assist.study.labelling.training_labels import lookalikes_of
from assist.web.server import serve
from models.blinks.detection.lookalikes import Lookalikes
from models.labelling.nearest import NearestNeighbour, reclassified
from models.labelling.proposer import Proposer
from models.labelling.segments import RATE_HZ, features_of, principal_components
from models.model import Model

# Accuracy is measured after each of these numbers of labels, and averaged over so many repeats.
LABEL_COUNTS = (5, 10, 20, 40, 80)
REPEATS = 20
# These are the kinds of clip in `artefacts`. Each clip is one second at this rate.
THREE_CLASSES = ("none", "blink", "head")
EIGHT_CLASSES = (*THREE_CLASSES, "eye_left", "eye_up", "eyebrow", "jaw_cln", "jaw_mov")
CLIP_RATE_HZ = 1000

# A person gives this many labels in one go, from the labelling page's default classes.
LABELS_GIVEN = 20
NORMAL, BLINK, MOVEMENT = range(3)
# A grafted recording has one artefact and one deliberate blink in each cycle.
DURATION_S = 300
CYCLE_S = 8.0
# The artefact is this many times the size of the person's median blink, so that it is taken for one.
ARTEFACT_SIZE = 1.5
# A segment shows an artefact that peaks within this time of its ends.
ARTEFACT_REACH_S = 0.3
# A detection this near to an artefact or a blink is taken to be of it.
MATCH_S = 0.2

# An update is timed on this many points: real ones, moved by this much so that no two are the same.
MANY_SEGMENTS = 100_000
JITTER = 0.2
# The time at so many labels is the median of the last few updates.
TIMED_UPDATES = 9
NIGHT_MINUTES = 8 * 60
NIGHT_RATE_HZ = 100


class Segments(NamedTuple):
    """Segments whose classes are known."""

    features: np.ndarray  # (segments, features)
    classes: np.ndarray  # (segments,)


class Detections(NamedTuple):
    """How many artefacts (false) and deliberate blinks (true) were detected, before labelling and after."""

    false_before: int
    false_after: int
    true_before: int
    true_after: int


def learning_curve(segments: Segments, at_random: bool) -> np.ndarray:
    """The share of unlabelled segments that are classed right, after each of `LABEL_COUNTS`.

    Each repeat leaves a tenth of the segments out, so that no one order of proposals decides the result.
    """
    n_segments = len(segments.classes)
    accuracies = np.zeros((REPEATS, len(LABEL_COUNTS)))
    for seed in range(REPEATS):
        kept = np.random.default_rng(seed).permutation(n_segments)[: n_segments * 9 // 10]
        truth = segments.classes[kept]
        nearest = NearestNeighbour(principal_components(segments.features[kept]))
        proposer = Proposer(nearest.points, seed)
        for count in range(1, LABEL_COUNTS[-1] + 1):
            # The segments are shuffled, so taking them in order takes them at random.
            segment = count if at_random else proposer.next(nearest.given)
            nearest.add(segment, truth[segment])
            if count in LABEL_COUNTS:
                is_right = np.delete(nearest.classes == truth, list(nearest.given))
                accuracies[seed, LABEL_COUNTS.index(count)] = is_right.mean()
    return accuracies.mean(axis=0)


def clips(folder: Path, class_names: Sequence[str]) -> Segments:
    """Everybody's clips of these kinds, from `artefacts`."""
    signals_uv = []
    classes = []
    for number, name in enumerate(class_names):
        for path in sorted(folder.glob(f"*/{name}_[0-9]*.txt")):
            clips_uv = np.loadtxt(path).reshape(-1, CLIP_RATE_HZ)
            signals_uv.append(clips_uv)
            classes += [number] * len(clips_uv)
    resampled_uv = resample_poly(np.vstack(signals_uv), RATE_HZ, CLIP_RATE_HZ, axis=1, padtype="edge")
    return Segments(features_of(resampled_uv), np.array(classes))


def adaptive_segments(path: Path) -> Segments:
    """A recording cut where its signal changes. A segment is a blink if it holds the middle of one."""
    material = read_material(path, 0, {})
    blinks = [span for span in harness.read_labels(path) if span.label == "natural"]
    middles = [RATE_HZ * (span.start_s + span.end_s) / 2 for span in blinks]
    blinks_in_each, _ = np.histogram(middles, material.edges)
    return Segments(material.table, np.where(blinks_in_each > 0, BLINK, NORMAL))


def with_artefacts(donor: Donor, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Grafted samples (channels, samples) in µV, the times of their artefacts, and those of their blinks."""
    rng = np.random.default_rng(seed)
    patient = GraftedPatient(donor, Manner(), rng)
    cycles_s = np.arange(4, DURATION_S - 10, CYCLE_S)
    # The artefact comes early in its cycle and the blink late, so that they never overlap.
    artefacts_s = cycles_s + rng.uniform(0, 2, len(cycles_s))
    blinks_s = cycles_s + rng.uniform(4, 6, len(cycles_s))
    sizes_uv = np.median([graft.wave_uv[:, graft.peak] for graft in donor.blinks], axis=0)
    for artefact_s, blink_s in zip(artefacts_s, blinks_s, strict=True):
        wave_uv = np.outer(sizes_uv, twitch(donor.rate_hz, ARTEFACT_SIZE, rng))
        patient.paste(wave_uv, round((artefact_s - TWITCH_LEAD_S) * donor.rate_hz))
        patient.blink(blink_s)
    return patient.read(round(DURATION_S * donor.rate_hz)), artefacts_s, blinks_s


def _is_near(time_s: float, others_s: Sequence[float]) -> bool:
    return bool(np.any(np.abs(np.array(others_s) - time_s) < MATCH_S))


def learnt_lookalikes(donor: Donor, folder: Path) -> Lookalikes:
    """What the detector learns when the proposed segments of one grafted recording are labelled."""
    samples_uv, artefacts_s, _ = with_artefacts(donor, seed=0)
    path = folder / f"{donor.name}.vhdr"
    recorder = Recorder(path, donor.names, donor.rate_hz)
    recorder.write(samples_uv)
    recorder.close()
    detections_s = blink_times_s(samples_uv, donor.names, donor.rate_hz)
    blinks_s = [time_s for time_s in detections_s if not _is_near(time_s, artefacts_s)]
    labelling = Labelling(SavedLabels(str(path)), folder / "labels.json")
    proposer = Proposer(labelling.nearest.points)
    for _ in range(LABELS_GIVEN):
        segment = proposer.next(labelling.nearest.given)
        start_s, end_s = labelling.edges_s[segment : segment + 2]
        if any(start_s - ARTEFACT_REACH_S < time_s < end_s + ARTEFACT_REACH_S for time_s in artefacts_s):
            labelling.label(segment, MOVEMENT)
        elif any(start_s <= time_s < end_s for time_s in blinks_s):
            labelling.label(segment, BLINK)
        else:
            labelling.label(segment, NORMAL)
    return lookalikes_of(labelling, ["movement"], Lookalikes(), lambda _: None)


def detections_with_labels(donor: Donor, folder: Path) -> Detections:
    """Labels one grafted recording, and counts the detections in another."""
    model = Model(lookalikes=learnt_lookalikes(donor, folder))
    samples_uv, artefacts_s, blinks_s = with_artefacts(donor, seed=1)
    before_s = blink_times_s(samples_uv, donor.names, donor.rate_hz)
    after_s = blink_times_s(samples_uv, donor.names, donor.rate_hz, model)
    return Detections(
        false_before=sum(_is_near(time_s, before_s) for time_s in artefacts_s),
        false_after=sum(_is_near(time_s, after_s) for time_s in artefacts_s),
        true_before=sum(_is_near(time_s, before_s) for time_s in blinks_s),
        true_after=sum(_is_near(time_s, after_s) for time_s in blinks_s),
    )


def speed_up(features: np.ndarray, n_labels: int) -> float:
    """How many times longer it takes to classify every segment afresh than to update after one label."""
    rng = np.random.default_rng(0)
    real = principal_components(features)
    points = rng.choice(real, MANY_SEGMENTS) + rng.normal(0, JITTER, (MANY_SEGMENTS, real.shape[1]))
    nearest = NearestNeighbour(points)
    updates_s = []
    afresh_s = []
    for segment in range(n_labels):
        start_s = time.perf_counter()
        nearest.add(segment, segment % 3)
        classes = nearest.classes
        updated_s = time.perf_counter()
        assert (reclassified(nearest.points, nearest.labels) == classes).all()
        afresh_s.append(time.perf_counter() - updated_s)
        updates_s.append(updated_s - start_s)
    return float(np.median(afresh_s[-TIMED_UPDATES:]) / np.median(updates_s[-TIMED_UPDATES:]))


def slowest_label_ms(folder: Path) -> float:
    """The longest that the server takes, on a simulated night, to save a label and send the new view."""
    amplifier = SimulatedAmplifier(NIGHT_RATE_HZ)
    path = folder / "night.vhdr"
    recorder = Recorder(path, amplifier.names, NIGHT_RATE_HZ)
    for minute in range(NIGHT_MINUTES):
        amplifier.blink(60 * minute + 30, amplitude_uv=200, width_s=0.2)
        recorder.write(amplifier.read(60 * NIGHT_RATE_HZ))
    recorder.close()
    page = LabellingPage(Labelling(SavedLabels(str(path)), folder / "night.json"))
    taken_s = []
    with serve(page.routes, lambda: "token", 0) as address:
        for number in range(LABELS_GIVEN):
            # A segment is one second long, so its index is also its time.
            segment = 1000 * number
            start_s = time.perf_counter()
            body = json.dumps({"segment": segment, "class": number % 3})
            urlopen(address.replace("?", "label?"), body.encode()).read()
            urlopen(address.replace("?", f"view?start_s={segment}&span_s=10&")).read()
            taken_s.append(time.perf_counter() - start_s)
    return 1000 * max(taken_s)


def main() -> None:
    root = harness.require(harness.parser(__doc__).parse_args().recordings)
    three_classes = clips(root / "artefacts", THREE_CLASSES)
    data_sets = {
        "three classes": [three_classes],
        "eight classes": [clips(root / "artefacts", EIGHT_CLASSES)],
        "natural, adaptive": [adaptive_segments(path) for path in sorted(root.glob("natural/*.vhdr"))],
    }
    curves = {}
    for name, parts in data_sets.items():
        for title, at_random in ((name, False), (f"{name}, at random", True)):
            curves[title] = np.mean([learning_curve(part, at_random) for part in parts], axis=0)
    rows = [[title, *(f"{accuracy:.1%}" for accuracy in curve)] for title, curve in curves.items()]
    harness.show("Right after so many labels (real)", [["", *LABEL_COUNTS], *rows])

    with tempfile.TemporaryDirectory() as folder:
        counts = {
            donor.name: detections_with_labels(donor, Path(folder)) for donor in donors(root / "natural")
        }
        slowest_ms = slowest_label_ms(Path(folder))
    total = Detections(*np.sum(list(counts.values()), axis=0).tolist())
    counts["all"] = total
    header = ["Person", "False before", "after", "True before", "after"]
    rows = [[person, *detections] for person, detections in counts.items()]
    harness.show(f"Grafted, with a simulated artefact, after {LABELS_GIVEN} labels", [header, *rows])

    harness.finish(
        {
            **{f"accuracy_at_{n}": curves["three classes"][LABEL_COUNTS.index(n)] for n in (10, 20)},
            "slowest_label_ms": slowest_ms,
            "false_left": total.false_after / total.false_before,
            "true_kept": total.true_after / total.true_before,
            **{f"speed_up_at_{n}_labels": speed_up(three_classes.features, n) for n in (20, 50, 200)},
        }
    )


if __name__ == "__main__":
    main()
