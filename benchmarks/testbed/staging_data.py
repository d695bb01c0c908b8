"""The data that the sleep stagers are judged on: expert-scored excerpts, and Fisher's irises."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.datasets import load_iris
from sklearn.model_selection import ShuffleSplit, cross_val_score

from acquisition.files.brainvision.recorder import Recorder
from models.sleep.distances import Clusters, Neighbours

# A hypnogram of the DREAMS excerpts has one code for every so many seconds.
DREAMS_CODE_S = 5


@dataclass(frozen=True)
class Excerpt:
    """One person's central channel, and the file that holds an expert's stages for it."""

    name: str
    samples_uv: np.ndarray  # (samples,)
    rate_hz: float
    hypnogram: Path


def _dreams_excerpt(path: Path) -> Excerpt:
    """The file does not state its rate, so that is worked out from the length of its hypnogram."""
    hypnogram = path.with_name(f"Hypnogram_{path.name}")
    samples_uv = np.loadtxt(path, skiprows=1)
    n_codes = len(np.loadtxt(hypnogram, skiprows=1))
    return Excerpt(path.stem, samples_uv, len(samples_uv) / DREAMS_CODE_S / n_codes, hypnogram)


def _course_excerpt(source: Path, folder: Path) -> Excerpt:
    """Its stages are in an array, so they are written into `folder` as a text hypnogram."""
    with warnings.catch_warnings(action="ignore"):
        eeg = dict(np.load(source / "practice_eeg.npz"))
        answers = dict(np.load(source / "practice_answers.npz"))
    hypnogram = folder / "course.txt"
    hypnogram.write_text("".join(f"N{code:.0f}\n" for code in answers["stages"]), encoding="utf-8")
    return Excerpt("course", eeg["eeg"], float(eeg["srate"]), hypnogram)


def write_excerpts(source: Path, folder: Path) -> Path:
    """Writes the data set `sleep` into `folder` as recordings. Gives the list that `sleep compare` takes."""
    excerpts = [_dreams_excerpt(path) for path in sorted(source.glob("dreams/excerpt*.txt"))]
    if (source / "course").is_dir():
        excerpts.append(_course_excerpt(source / "course", folder))
    lines = ["recording,hypnogram,person\n"]
    for excerpt in excerpts:
        recorder = Recorder(folder / f"{excerpt.name}.vhdr", ["Cz"], excerpt.rate_hz)
        recorder.write(excerpt.samples_uv[None])
        recorder.close()
        lines.append(f"{excerpt.name}.vhdr,{excerpt.hypnogram.resolve()},{excerpt.name}\n")
    listed = folder / "nights.csv"
    listed.write_text("".join(lines), encoding="utf-8")
    return listed


def iris() -> dict[str, float]:
    """The accuracy of the two Riemannian stagers on irises, which is the published check of that distance.

    Each flower is a 2 × 2 matrix. All four measures are centimetres, so they are not scaled.
    """
    flowers, kinds = load_iris(return_X_y=True)
    splits = ShuffleSplit(20, train_size=2 / 3, random_state=0)
    stagers = {
        "iris_knn": Neighbours("riemannian", 5, False),
        "iris_kmeans": Clusters("riemannian", 3, False),
    }
    return {
        name: cross_val_score(stager, flowers.reshape(-1, 2, 2), kinds, cv=splits).mean()
        for name, stager in stagers.items()
    }
