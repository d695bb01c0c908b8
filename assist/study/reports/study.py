"""A study's report, and the files of its tables and plots."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from acquisition.files.text import csv_bytes
from assist.profile.atomic_write import write_atomically
from assist.study.reports import decoding
from assist.study.reports.page import BLUE, GREY, ORANGE, Section, as_svg, figure, write_report
from assist.study.training.statistics import FALSE_RATES
from assist.study.training.study import Row, Study

# Lines differ in their markers too, so that they can be told apart in grey, and where they coincide.
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", "black")
MARKERS = "os^Dvx+"


def sections_of(study: Study) -> list[Section]:
    """All that the report shows."""
    text = (
        f"{study.scheme} Right counts choices. Accuracy, precision, recall and AUC are of the single cues. "
        "The total's AUC is the mean of the rows above it."
    )
    sections = [Section("Warnings", "\n".join(study.warnings))] if study.warnings else []
    sections.append(Section(f"Scores by {study.unit}", text, study.people_table()))
    if study.comparisons:
        sections.append(Section("Paired tests", "\n".join(study.comparison_sentences())))
    sections += decoding.response_section(study.tables["responses"], study.unit)
    sections += [_roc_section(study), _confusion_section(study), *_repetition_section(study)]
    for name, outcomes in study.outcomes.items():
        sections += decoding.outcome_sections(outcomes, f"By {name}.")
    sections += decoding.feature_section(study.runs)
    first, outcomes = next(iter(study.outcomes.items()))
    return sections + decoding.run_sections(outcomes, f" The votes are those of {first}.")


def _roc_section(study: Study) -> Section:
    plot = figure(5.0, 5.0)
    axis = plot.subplots()
    axis.plot([0, 1], [0, 1], ":", color=GREY, linewidth=1, label="chance")
    for i, total in enumerate(study.totals):
        if curves := study.roc_curves(total["classifier"]):
            colour = COLOURS[i % len(COLOURS)]
            false_rates = np.r_[0, FALSE_RATES]
            true_rates = np.pad(curves, ((0, 0), (1, 0)))  # Every curve starts at the origin.
            axis.plot(false_rates, true_rates.T, color=colour, linewidth=0.6, alpha=0.3)
            label = f"{total['classifier']} (AUC {total['auc']:.3f})"
            marked: dict[str, Any] = {
                "marker": MARKERS[i % len(MARKERS)],
                "markevery": (0.05 * i, 0.2),
                "fillstyle": "none",
            }
            axis.plot(false_rates, true_rates.mean(axis=0), color=colour, label=label, **marked)
    axis.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
    axis.set(xlim=(-0.02, 1), ylim=(0, 1.02))
    axis.legend(loc="lower right")
    text = f"Of the single cues. A thin line is one {study.unit}, and a thick one their mean."
    return Section("ROC curves", text, figure=plot)


def _confusion_section(study: Study) -> Section:
    rows = study.tables["confusion"]
    met = {row[side] for row in rows for side in ("target", "item")}
    items = [item for item in dict.fromkeys(i for run in study.runs for i in run.layout.items) if item in met]
    chosen = [*items, None]
    side = max(3.3, 1.4 + 0.25 * len(chosen))
    plot = figure(side + 0.2, (side - 0.5) * len(study.outcomes) + 0.9)
    axes = plot.subplots(1, len(study.outcomes), sharey=True, squeeze=False)[0]
    most = max(row["runs"] for row in rows)
    for axis, name in zip(axes, study.outcomes, strict=True):
        counts = np.zeros((len(items), len(chosen)), int)
        for row in rows:
            if row["classifier"] == name:
                counts[items.index(row["target"]), chosen.index(row["item"])] = row["runs"]
        axis.pcolormesh(counts, cmap="Blues", vmin=0, vmax=most * 1.2, edgecolors="white", linewidth=1)
        for (y, x), count in np.ndenumerate(counts):
            if count:
                colour = "white" if count > 0.65 * most else "black"
                axis.text(x + 0.5, y + 0.5, count, ha="center", va="center", color=colour)
        labels = [*items, "nothing"]
        axis.set_xticks(np.arange(len(chosen)) + 0.5, labels, rotation=45, ha="right", rotation_mode="anchor")
        axis.set_yticks(np.arange(len(items)) + 0.5, items)
        axis.set(title=name, xlabel="Selected", ylim=(len(items), 0))
    axes[0].set_ylabel("Target")
    return Section("Confusion of items", "Counts of runs.", figure=plot)


def _repetition_section(study: Study) -> list[Section]:
    rows = study.tables["repetitions"]
    kinds = list(dict.fromkeys((row["paradigm"], row["items"], row["runs"]) for row in rows))
    if not kinds:
        return []
    measures = {"accuracy": "Accuracy of the best score", "vote_accuracy": "Accuracy of the vote"}
    measures["bits_per_minute"] = "ITR (bits/min)"
    plot = figure(0.4 + 2.7 * len(kinds))
    for axes, (paradigm, n_items, n_runs) in zip(
        plot.subplots(len(kinds), 3, squeeze=False), kinds, strict=True
    ):
        for axis, (measure, label) in zip(axes, measures.items(), strict=True):
            for i, name in enumerate(study.outcomes):
                key = (name, paradigm, n_items)
                own = [row for row in rows if (row["classifier"], row["paradigm"], row["items"]) == key]
                axis.plot(
                    [row["repetitions"] for row in own],
                    [row[measure] for row in own],
                    color=COLOURS[i % len(COLOURS)],
                    marker=MARKERS[i % len(MARKERS)],
                    fillstyle="none",
                    label=name,
                )
            axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axis.set(xlabel="Repetitions", ylabel=label)
        for axis in axes[:2]:
            axis.yaxis.set_major_formatter(PercentFormatter(1))
            axis.set_ylim(-0.04, 1.04)
        axes[0].axhline(1 / n_items, color=GREY, linestyle=":", linewidth=1)
        axes[1].set_title(f"{paradigm.capitalize()} paradigm, {n_items} items, {n_runs} runs")
        axes[2].update_datalim([(1, 0)])
        axes[2].set_ylim(0, 1.08 * axes[2].dataLim.ymax or 1)
    plot.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    text = (
        "Each run is cut to its first repetitions. On the left the item with the best mean score is always "
        "taken, and the dots are chance. The vote selects nothing while it is in doubt, which counts as a "
        "miss. The information transfer rate (ITR) is Wolpaw's, of the accuracy on the left, with no pause "
        "between choices."
    )
    return [Section("Accuracy and ITR against repetitions", text, figure=plot)]


def _csv(rows: Sequence[Row]) -> bytes:
    return csv_bytes([*rows[:1], *(row.values() for row in rows)])


def write_study(study: Study, report: Path | None, folder: Path | None) -> None:
    """Write the `report`, and into `folder` a report, each table as CSV and each plot as SVG."""
    sections = sections_of(study)
    for path in filter(None, (report, folder and folder / "report.html")):
        write_report(path, f"Evaluation of {', '.join(study.outcomes)}", sections, study.settings)
    if not folder:
        return
    for name, rows in study.tables.items():
        write_atomically(folder / f"{name}.csv", _csv(rows))
    plots = [(section.title, section.figure) for section in sections if section.figure]
    for number, (title, plot) in enumerate(plots, 1):
        plot.set_layout_engine("none")  # The report has laid it out, which is most of the work.
        words = re.sub(r"\W+", "-", title.casefold())[-50:].strip("-")
        write_atomically(folder / f"{number:02}-{words}.svg", as_svg(plot))
