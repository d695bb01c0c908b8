"""The tables of a study: how each classifier did on the same runs, by cue, by run and by person."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from assist.errors import UsageError
from assist.events import Compared, Event, PersonScored, RunScored, Scored
from assist.study.training import statistics
from assist.study.training.runs import Run, shared_channels
from assist.study.training.scores import Outcome, Score
from assist.study.training.targets import target_warnings
from assist.study.training.trainer import Trainer
from assist.study.training.validation import LeftOut, groups_of, validate

Row = dict[str, Any]


def _figures(outcomes: Sequence[Outcome]) -> Row:
    score = Score.of(outcomes)
    return {"runs": score.runs, "right": score.right, **score.rates, "auc": statistics.auc(outcomes)}


def _epochs_uv(runs: Sequence[Run], channel: str, wanted: bool) -> np.ndarray:
    """(cues, frames) of one channel, at the target cues or at the others, where its electrode worked."""
    epochs_uv = []
    for run in runs:
        (pick,) = run.picks([channel])
        epochs_uv.append(run.epochs[(run.is_target == wanted) & run.usable[:, pick], pick])
    return np.concatenate(epochs_uv)


@dataclass(frozen=True)
class Study:
    """Each table is a list of rows. Where the runs do not name several people, a "person" is a run."""

    outcomes: Mapping[str, list[Outcome]]  # by the classifier's name, each of the same runs
    left_out: LeftOut | None  # None if a finished model was scored, and nothing was fitted
    settings: Mapping[str, object]
    warnings: Sequence[str]  # what a reader of the figures must know

    @classmethod
    def of(
        cls, trainers: Mapping[str, Trainer], runs: Sequence[Run], settings: Mapping[str, object]
    ) -> "Study":
        """Score each way of training on the same folds, which leave out one person at a time."""
        outcomes = {}
        for name, trainer in trainers.items():
            trainer.check(runs)
            trainer.progress(f"Scoring {name}")
            outcomes[name] = validate(trainer, runs, max_folds=None)
        if not all(outcomes.values()):
            raise UsageError("There is too little data to fit on one part and score another. Add more runs.")
        left_out = groups_of(runs)[0]
        warnings = list(target_warnings(runs))
        n_unscored = sum(not run.is_lesson for run in runs) - len(next(iter(outcomes.values())))
        if n_unscored > 0:
            warnings.append(f"{n_unscored} runs are not scored, since the others are too few to train on.")
        return cls(outcomes, left_out, {**settings, "left out": left_out.value}, warnings)

    @property
    def scheme(self) -> str:
        """What was left out, in a sentence."""
        return self.left_out.sentence if self.left_out else "One finished model was scored."

    @property
    def runs(self) -> list[Run]:
        """Those that were scored."""
        return [outcome.run for outcome in next(iter(self.outcomes.values()))]

    @property
    def unit(self) -> str:
        """What the rows of the table of people are."""
        return "person" if groups_of(self.runs)[0] is LeftOut.PEOPLE else "run"

    def by_person(self, classifier: str) -> dict[str, list[Outcome]]:
        """Its outcomes, under the names that were left out together."""
        grouped = defaultdict(list)
        for person, outcome in zip(groups_of(self.runs)[1], self.outcomes[classifier], strict=True):
            grouped[person].append(outcome)
        return grouped

    @cached_property
    def tables(self) -> dict[str, list[Row]]:
        """All of them, by the names that their CSV files have."""
        return {
            "cues": list(self._cues()),
            "runs": self.run_rows,
            "people": self.people,
            "totals": self.totals,
            "comparisons": self.comparisons,
            "confusion": list(self._confusion()),
            "repetitions": list(self._repetitions()),
            "roc": list(self._roc()),
            "responses": list(self._responses()),
            "settings": [{"setting": name, "value": value} for name, value in self.settings.items()],
        }

    def _each_run(self) -> Iterator[tuple[Row, Outcome]]:
        for name, outcomes in self.outcomes.items():
            for outcome in outcomes:
                run = outcome.run
                yield {"classifier": name, "person": run.person or None, "recording": run.name}, outcome

    def _cues(self) -> Iterator[Row]:
        for names, outcome in self._each_run():
            run = outcome.run
            for cue in outcome.cues:
                yield names | {
                    "time_s": run.times_s[cue.number] if run.times_s else None,
                    "code": cue.code,
                    "cue": run.layout.code_name(cue.code, run.paradigm),
                    "is_target": int(cue.is_target),
                    "score": cue.score,
                    "answered": int(cue.answered),
                }

    @cached_property
    def run_rows(self) -> list[Row]:
        """The fields of each `run` event."""
        return [
            names
            | {"target": outcome.target, "item": outcome.chosen, "right": outcome.right}
            | Score.of([outcome]).rates
            | {"auc": statistics.auc([outcome])}
            for names, outcome in self._each_run()
        ]

    @cached_property
    def people(self) -> list[Row]:
        """The fields of each `person` event."""
        return [
            {"classifier": name, "person": person, **_figures(outcomes)}
            for name in self.outcomes
            for person, outcomes in self.by_person(name).items()
        ]

    def _aucs(self, classifier: str) -> dict[str, float]:
        rows = [row for row in self.people if row["classifier"] == classifier]
        return {row["person"]: row["auc"] for row in rows if row["auc"] is not None}

    @cached_property
    def totals(self) -> list[Row]:
        """The fields of each `score` event. The AUC is the people's mean, as each had another model."""
        rows = []
        for name, outcomes in self.outcomes.items():
            aucs = list(self._aucs(name).values())
            mean = float(np.mean(aucs)) if aucs else None
            left_out = self.left_out and self.left_out.value
            rows.append({"classifier": name, **_figures(outcomes), "auc": mean, "left_out": left_out})
        return rows

    @cached_property
    def comparisons(self) -> list[Row]:
        """The fields of each `comparison` event: a paired test of two classifiers' AUCs."""
        rows: list[Row] = []
        for first, second in combinations(self.outcomes, 2):
            ours, theirs = self._aucs(first), self._aucs(second)
            # Rounding keeps two equal areas, summed in another order, from counting as a difference.
            differences = [round(ours[person] - theirs[person], 12) for person in ours if person in theirs]
            rows.append(
                {
                    "first": first,
                    "second": second,
                    "pairs": len(differences),
                    "auc_difference": float(np.mean(differences)) if differences else None,
                    "enough": self.unit == "person" and sum(map(bool, differences)) >= statistics.MIN_PAIRS,
                    "p": statistics.signed_rank_p(differences),
                }
            )
        corrected = statistics.holm([row["p"] for row in rows])
        return [row | {"p_holm": p} for row, p in zip(rows, corrected, strict=True)]

    def _confusion(self) -> Iterator[Row]:
        for name, outcomes in self.outcomes.items():
            counts = Counter((outcome.target, outcome.chosen) for outcome in outcomes)
            for (target, chosen), count in counts.items():
                yield {"classifier": name, "target": target, "item": chosen, "runs": count}

    def _repetitions(self) -> Iterator[Row]:
        """Each paradigm and size of board by itself, and only as far as all its runs reach."""
        for name, outcomes in self.outcomes.items():
            kinds = defaultdict(list)
            for outcome in filter(statistics.repetitions_of, outcomes):
                kinds[str(outcome.run.paradigm), len(outcome.run.layout.items)].append(outcome)
            for (paradigm, n_items), alike in kinds.items():
                for repetitions in range(1, min(map(statistics.repetitions_of, alike)) + 1):
                    choices = [statistics.choice_after(outcome, repetitions) for outcome in alike]
                    accuracy, vote_accuracy, duration_s = np.mean(choices, axis=0).tolist()
                    yield {
                        "classifier": name,
                        "paradigm": paradigm,
                        "items": n_items,
                        "runs": len(alike),
                        "repetitions": repetitions,
                        "duration_s": duration_s,
                        "accuracy": accuracy,
                        "vote_accuracy": vote_accuracy,
                        "bits_per_minute": statistics.bits_per_choice(n_items, accuracy) * 60 / duration_s,
                    }

    def roc_curves(self, classifier: str) -> list[np.ndarray]:
        """Each person's true positive rates."""
        curves = map(statistics.roc, self.by_person(classifier).values())
        return [curve for curve in curves if curve is not None]

    def _roc(self) -> Iterator[Row]:
        for name in self.outcomes:
            if curves := self.roc_curves(name):
                for false, true in zip(statistics.FALSE_RATES, np.mean(curves, axis=0), strict=True):
                    yield {
                        "classifier": name,
                        "false_positive_rate": round(float(false), 3),
                        "true_positive_rate": float(true),
                    }

    def _responses(self) -> Iterator[Row]:
        """The mean of the people's mean epochs, and a standard error either side if there are several."""
        preprocessing = self.runs[0].preprocessing
        people = self.by_person(next(iter(self.outcomes))).values()
        for channel in preprocessing.picks or shared_channels(self.runs):
            for cues, wanted in (("target", True), ("non-target", False)):
                each_uv = [_epochs_uv([one.run for one in own], channel, wanted) for own in people]
                means_uv = np.array(
                    [epochs_uv.mean(axis=0) for epochs_uv in each_uv if len(epochs_uv)], float
                )
                n = len(means_uv)
                for time_s, values_uv in zip(preprocessing.times_s.tolist(), means_uv.T, strict=False):
                    mean_uv = float(values_uv.mean())
                    error_uv = float(values_uv.std(ddof=1) / n**0.5) if n > 1 else None
                    yield {
                        "channel": channel,
                        "cues": cues,
                        "time_s": time_s,
                        "n": n,
                        "mean_uv": mean_uv,
                        "low_uv": None if error_uv is None else mean_uv - error_uv,
                        "high_uv": None if error_uv is None else mean_uv + error_uv,
                    }

    @property
    def events(self) -> list[Event]:
        """What `--json` prints."""
        return [
            *(RunScored(**row) for row in self.run_rows),
            *(PersonScored(**row) for row in self.people if self.unit == "person"),
            *(Compared(**row) for row in self.comparisons),
            *(Scored(**row) for row in self.totals),
        ]

    def people_table(self) -> list[list[str]]:
        """For reading: a header, and for each classifier its people and their total."""
        rows = [["Classifier", self.unit.capitalize(), "Right", "Accuracy", "Precision", "Recall", "AUC"]]
        for total in self.totals:
            own = [row for row in self.people if row["classifier"] == total["classifier"]]
            for row in [*own, total | {"person": "Total"}]:
                shares = [f"{row[rate]:.0%}" for rate in ("accuracy", "precision", "recall")]
                area = "none" if row["auc"] is None else f"{row['auc']:.3f}"
                rows.append(
                    [row["classifier"], row["person"], f"{row['right']}/{row['runs']}", *shares, area]
                )
        return rows

    def comparison_sentences(self) -> list[str]:
        """Each paired test in words, with a plain statement if it can mean nothing."""
        units = "people" if self.unit == "person" else "runs"
        sentences = []
        for row in self.comparisons:
            text = f"{row['first']} against {row['second']}, on {row['pairs']} {units}: "
            if row["p"] is None:
                text += "the AUCs do not differ, so there is nothing to test."
            else:
                holm = f" ({row['p_holm']:.3g} by Holm's correction)" if len(self.comparisons) > 1 else ""
                text += (
                    f"the AUC differs by {row['auc_difference']:+.4f} on average; "
                    f"Wilcoxon's signed-rank p = {row['p']:.3g}{holm}."
                )
            if self.unit != "person":
                text += " Runs are not independent people, so the test means nothing."
            elif not row["enough"]:
                few = "These are too few people" if row["pairs"] < statistics.MIN_PAIRS else "Too few differ"
                text += (
                    f" {few} for the test to mean anything: "
                    f"it takes {statistics.MIN_PAIRS} people whose AUCs differ to reach p < 0.05."
                )
            sentences.append(text)
        return sentences
