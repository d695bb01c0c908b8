"""The original study's method, leaving one person out, and the NumPy net against Keras."""

import re
import timeit
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from testbed import harness

from assist.console import Console, say
from assist.profile.options import Options
from assist.study.training.runs import Run, RunReader
from assist.study.training.scores import Score, judge
from assist.study.training.trainer import Trainer, examples_of
from models.classifiers import fitting
from models.classifiers.network import Network
from models.features import STUDY
from models.model import Model

# These are the study's own accuracy, precision and recall.
PUBLISHED = {"LDA": ("90%", "67%", "74%"), "net": ("94%", "83%", "95%")}
# The study's features are 20 bins of each of 5 channels.
N_FEATURES = 100


def read(folder: Path) -> list[Run]:
    """The runs in a folder's `targets.csv`. Without a person, the last number in a run's name is one."""
    runs = RunReader(Options(None, {}, Console(False)), say).read([harness.require(folder / "targets.csv")])
    return [replace(run, person=run.person or re.findall(r"\d+", run.name)[-1]) for run in runs]


def left_out(runs: list[Run], tests: list[list[Run]], fit: Callable[[list[Run]], Model]) -> list[Score]:
    """A score for each list of `tests`. Each run is judged by a model fitted to other people's `runs`."""
    people = dict.fromkeys(run.person for test in tests for run in test)
    models = {person: fit([run for run in runs if run.person != person]) for person in people}
    return [Score.of(judge(run, models[run.person]) for run in test) for test in tests]


def plain_svd(runs: list[Run]) -> Score:
    """scikit-learn's default on the unscaled features, always naming the best item."""
    right = 0
    confusion = np.zeros((2, 2), int)
    for run in runs:
        examples = examples_of([other for other in runs if other.person != run.person], run.names)
        lda = LinearDiscriminantAnalysis().fit(STUDY.bin_means(examples.epochs), examples.is_target)
        scores = lda.decision_function(STUDY.bin_means(run.epochs))
        totals = np.zeros(len(run.layout.items))
        for code, score in zip(run.codes, scores, strict=True):
            totals[list(run.layout.groups(run.paradigm)[code])] += score
        if totals.argmax() == run.target:
            right += 1
        np.add.at(confusion, (run.is_target.astype(int), (scores > 0).astype(int)), 1)
    return Score(len(runs), right, confusion)


def against_keras() -> dict[str, float]:
    """How far the NumPy net's output is from Keras's, and how long each takes for one epoch."""
    net = fitting.build_dense(N_FEATURES, 0)
    features = np.random.default_rng(0).normal(0, 100, (200, N_FEATURES))
    network = fitting.export(net, Network(np.zeros(N_FEATURES), np.ones(N_FEATURES), ()))
    inputs = network.inputs(features)
    difference = np.abs(net.predict(inputs, verbose=0)[:, 0] - network.probability(features)).max()
    keras_s = np.median(timeit.repeat(lambda: net.predict(inputs[:1], verbose=0), number=1, repeat=30))
    numpy_s = np.median(timeit.repeat(lambda: network.probability(features[0]), number=1, repeat=300))
    return {
        "difference": difference,
        "keras_ms": 1e3 * keras_s,
        "numpy_ms": 1e3 * numpy_s,
        "times": keras_s / numpy_s,
    }


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="of the net")
    args = parser.parse_args()
    averages = read(args.recordings / "averages")
    grafted = read(args.recordings / "grafted")
    methods: dict[str, Callable[[list[Run]], Model]] = {
        "blink, no model": lambda _: Model(),
        "LDA": Trainer("lda").fit,
    }
    methods |= {f"net, seed {seed}": Trainer("dense", seed).fit for seed in range(args.seeds)}
    on_averages = {}
    on_grafted = {}
    for name, fit in methods.items():
        say(name)
        on_averages[name], on_grafted[name] = left_out(averages, [averages, grafted], fit)

    def cells(score: Score) -> list[str]:
        return [f"{score.right}/{score.runs}", *(f"{rate:.0%}" for rate in score.rates.values())]

    header = ["Scorer", "Right", "Accuracy", "Precision", "Recall"]
    rows = [[name, *cells(score)] for name, score in on_averages.items()]
    rows.append(["plain SVD LDA", *cells(plain_svd(averages))])
    rows += [[f"the study's {name}", "10/11", *rates] for name, rates in PUBLISHED.items()]
    harness.show("Real averages, leaving one person out", [header, *rows])
    rows = [[name, *cells(score)] for name, score in on_grafted.items()]
    harness.show("Grafted recordings, trained on the other people's averages", [header, *rows])
    speed = against_keras()
    harness.show("One epoch through the net", [list(speed), [f"{value:.3g}" for value in speed.values()]])
    right = {
        name: {"averages": on_averages[name].right, "grafted": on_grafted[name].right} for name in methods
    }
    harness.finish(right | speed)


if __name__ == "__main__":
    main()
