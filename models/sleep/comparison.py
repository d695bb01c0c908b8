"""The methods on the same nights: leaving one person out, and within each person."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import wilcoxon

from models.sleep.features import yasa_probabilities
from models.sleep.methods import METHODS, N_STAGES, fit_predict, subsample
from models.sleep.night import EPOCH_S, RATE_HZ, STAGES, UNSCORED, Night

BASELINES = ("yasa", "always-N2")
WITHIN = "within each person"  # two thirds of each stage, drawn at random, train for the other third
ACROSS = "leaving one person out"
ACROSS_RECORDINGS = "leaving one recording out"  # where it is not known whose each is


@dataclass(frozen=True)
class MethodResult:
    """How one method staged each person's epochs, under one scheme of testing."""

    confusions: np.ndarray  # (people, scored as, staged as), summed over repeats

    @property
    def accuracies(self) -> np.ndarray:
        """(people,) the share of each person's epochs that were staged as scored."""
        return np.trace(self.confusions, axis1=1, axis2=2) / self.confusions.sum(axis=(1, 2))

    @property
    def confusion(self) -> np.ndarray:
        """(scored as, staged as) the counts of all people together."""
        return self.confusions.sum(axis=0)

    @property
    def figures(self) -> dict[str, float]:
        """Accuracy is the mean over people. The others pool all epochs, over the stages that occur."""
        shares = self.confusion / self.confusion.sum()
        scored = shares.sum(axis=1)
        staged = shares.sum(axis=0)
        right = shares.diagonal()
        occurs = scored > 0
        expected = scored @ staged
        return {
            "accuracy": float(self.accuracies.mean()),
            "macro_f1": float(np.mean(2 * right[occurs] / (scored + staged)[occurs])),
            "kappa": float((right.sum() - expected) / max(1 - expected, 1e-12)),  # finite for a lone stage
            **{STAGES[i]: float(right[i] / scored[i]) for i in np.flatnonzero(occurs)},
        }


def _features(method: str, night: Night) -> np.ndarray:
    if method in METHODS:
        return METHODS[method].features(night)
    # A baseline learns nothing, so its features are already its probabilities (epochs, stages).
    if method == "yasa":
        return yasa_probabilities(night)
    always_n2 = np.zeros((night.eeg.shape[1] // (EPOCH_S * RATE_HZ), N_STAGES))
    always_n2[:, STAGES.index("N2")] = 1
    return always_n2


def _splits(
    people: np.ndarray, stages: np.ndarray, scheme: str, repeats: int, seed: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """(person, epochs to fit, epochs to test) of each test. `people` (epochs,) says whose each is."""
    rng = np.random.default_rng(seed)
    for person in range(people.max() + 1):
        own = np.flatnonzero(people == person)
        if scheme != WITHIN:
            yield person, np.flatnonzero(people != person), own
            continue
        for _ in range(repeats):
            shuffled = rng.permutation(own)
            # Each stage is split by itself, or a short one might have no example left to learn from.
            by_stage = shuffled[np.argsort(stages[shuffled], kind="stable")]
            is_test = np.arange(len(own)) % 3 == rng.integers(3)
            yield person, rng.permutation(by_stage[~is_test]), by_stage[is_test]


def compare(
    nights: Sequence[tuple[str, Night, np.ndarray]],
    methods: Sequence[str],
    repeats: int,
    seed: int,
    progress: Callable[[str], None],
    across: str = ACROSS,
) -> dict[str, dict[str, MethodResult]]:
    """`nights` are (person, night, stages). Gives the results by scheme, `across` first, and by method."""
    stages = np.concatenate([own for _, _, own in nights])
    scored = stages != UNSCORED
    names = np.concatenate([np.full(len(own), name) for name, _, own in nights])
    _, people = np.unique(names[scored], return_inverse=True)
    stages = stages[scored]
    schemes = (across, WITHIN) if people.max() > 0 else (WITHIN,)
    results: dict[str, dict[str, MethodResult]] = {scheme: {} for scheme in schemes}
    for method in methods:
        progress(method)
        table = np.concatenate([_features(method, night) for _, night, _ in nights])[scored]
        for scheme, found in results.items():
            confusions = np.zeros((people.max() + 1, N_STAGES, N_STAGES), int)
            for person, fit, test in _splits(people, stages, scheme, repeats, seed):
                fit = fit[subsample(len(fit), seed)]
                predicted = table[test]
                if method in METHODS:
                    predicted = fit_predict(method, table[fit], stages[fit], predicted, seed).mean(axis=1)
                np.add.at(confusions[person], (stages[test], predicted.argmax(axis=1)), 1)
            found[method] = MethodResult(confusions)
    return results


def wilcoxon_tests(results: Mapping[str, MethodResult]) -> list[tuple[str, str, float, float]]:
    """(one, other, difference in accuracy, p) of Wilcoxon's tests, paired by person.

    The distances are compared within k-NN and within k-means, and the best method with each baseline.
    """
    best = max(results, key=lambda name: (name not in BASELINES, results[name].accuracies.mean()))
    pairs = [(one, other) for one, other in combinations(results, 2) if _differ_in_distance(one, other)]
    pairs += [(best, name) for name in BASELINES if name in results and name != best]
    tests = []
    for one, other in pairs:
        differences = results[one].accuracies - results[other].accuracies
        p = float(wilcoxon(differences).pvalue) if np.count_nonzero(differences) > 1 else 1.0
        tests.append((one, other, float(differences.mean()), p))
    return tests


def _differ_in_distance(one: str, other: str) -> bool:
    return any(one.startswith(family) and other.startswith(family) for family in ("knn-", "kmeans-"))
