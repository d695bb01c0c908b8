"""The tables that compare sleep staging methods."""

from collections.abc import Mapping

from assist.study.reports.page import Section
from models.sleep.comparison import ACROSS, ACROSS_RECORDINGS, WITHIN, MethodResult, wilcoxon_tests
from models.sleep.night import STAGES

Table = list[list[str]]
MEANINGS = {
    ACROSS: "Each person is staged by a model of the others. Expect this of somebody new.",
    ACROSS_RECORDINGS: "Recordings were left out, and not people, since it is not said whose each is. "
    "If two are of one person, these figures are too high. Give every recording a person in the list.",
    WITHIN: "Epochs are tested on a model of their neighbours in the same night, which flatters every "
    "method. This says nothing of another person or another night.",
}


def comparison_sections(results: Mapping[str, Mapping[str, MethodResult]]) -> list[Section]:
    """The figures, tests and confusion matrices. `results` are by scheme of validation, then by method."""
    paired_by = "recording" if ACROSS_RECORDINGS in results else "person"
    sections = []
    for scheme, by_method in results.items():
        sections.append(Section(scheme.capitalize(), MEANINGS[scheme], _figure_rows(by_method)))
        sections.append(Section(f"Differences {scheme}", table=_wilcoxon_rows(by_method, paired_by)))
    for scheme, by_method in results.items():
        sections.append(Section(f"Confusion matrices {scheme}", table=_confusion_rows(by_method)))
    return sections


def _figure_rows(by_method: Mapping[str, MethodResult]) -> Table:
    """A row for each method, with a dash for a figure that it does not have."""
    keys = ("accuracy", "macro_f1", "kappa", *STAGES)
    rows = [["Method", "Accuracy", "Macro-F1", "Kappa", *(f"{stage} found" for stage in STAGES)]]
    for method, result in by_method.items():
        cells = [f"{result.figures[key]:.2f}" if key in result.figures else "–" for key in keys]
        rows.append([method, *cells])
    return rows


def _wilcoxon_rows(by_method: Mapping[str, MethodResult], paired_by: str) -> Table:
    rows = [[f"Wilcoxon, paired by {paired_by}", "against", "Accuracy", "p, uncorrected"]]
    for one, other, difference, p_value in wilcoxon_tests(by_method):
        rows.append([one, other, f"{difference:+.2f}", f"{p_value:.3f}"])
    return rows


def _confusion_rows(by_method: Mapping[str, MethodResult]) -> Table:
    """The methods' matrices one below another, each with a row for each true stage."""
    rows = []
    for method, result in by_method.items():
        rows.append([method, *(f"as {stage}" for stage in STAGES)])
        for stage, counts in zip(STAGES, result.confusion, strict=True):
            rows.append([stage, *map(str, counts)])
    return rows
