"""Scores a model against known targets."""

from pathlib import Path

from assist.console import say, table
from assist.errors import UsageError
from assist.profile.options import Options
from assist.study.training.runs import RunReader
from assist.study.training.scores import judge, judged_by, score_events, score_rows


def evaluate(options: Options, paths: list[Path], report: Path | None) -> None:
    """Print how the model does on the runs of calibration folders and CSV lists, and write the `report`."""
    options.may_write(report)
    console = options.console
    model = options.model()
    reader = RunReader.of(options, model)
    runs = [run for run in reader.read(paths) if not run.is_lesson]
    if not runs:
        raise UsageError("This calibration never reached the board, so it has no choice to score.")
    outcomes = [judge(run, model) for run in runs]
    seen = [run for run in runs if run.name in model.trained_on]
    if seen:
        console.warn(f"The model was trained on {len(seen)} of these runs, so the figures flatter it.")
    console.result(
        f"{judged_by(model.classifier, outcomes)}\n{table(score_rows(outcomes))}", score_events(outcomes)
    )
    if report:
        from assist.study.reports import decoding, page

        sections = decoding.outcome_sections(
            outcomes, "Accuracy, precision and recall are of the decisions on single cues."
        )
        sections += decoding.feature_section(runs)
        sections += decoding.run_sections(outcomes)
        page.write_report(report, f"Evaluation of the {model.classifier} scorer", sections)
        say(f"Wrote {report}")
