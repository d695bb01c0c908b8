"""The leading sections of a calibration's report."""

from dataclasses import replace

import numpy as np
import pytest

from assist.engine.frames import Frames
from assist.study.reports.calibration import calibration_sections
from assist.study.reports.page import write_report
from assist.study.training.runs import Run
from models.blinks.detector import Blink
from models.blinks.gestures.quick import Gestures
from models.blinks.learning.calibration import calibrated
from models.model import Model
from stimulus.layout import Layout


def run_of(latency_s, width_s=0.5):
    """Twelve cues of a board's only item, each answered on Fp1. With no latency, none is."""
    cues_s = [1 + 3.9 * i for i in range(12)]
    blinks = [Blink(at + latency_s, at + latency_s, 120, width_s, 20, 0) for at in cues_s if latency_s]
    times_s = np.arange(4800) / 100
    values_uv = np.zeros((2, len(times_s)))
    for blink in blinks:
        values_uv[1] += 120 * 0.5 ** ((2 * (times_s - blink.time_s) / width_s) ** 2)
    run = Run("one", "", Layout.filled(("tea",), 1), "single", 0, ["Cz", "Fp1"], [1] * 12, None, None, cues_s)
    frames = Frames(0, values_uv, np.zeros(values_uv.shape))
    return replace(run, blinks=blinks, duration_s=48, frames=frames, tries={"wake": blinks[:3], "call": []})


def sections_of(run, **changes):
    model = Model(person=replace(calibrated([run.calibration_run]), **changes))
    return {section.title: section for section in calibration_sections([run], model, "It went <well>.")}


def values(section):
    return {row[0]: row[1] for row in section.table}


@pytest.mark.parametrize("latency_s", [0.5, 1.6, 2.6])
def test_the_plot_holds_the_whole_answer_and_the_table_its_figures(latency_s):
    sections = sections_of(run_of(latency_s))
    figures = values(sections["The blink and its timing"])
    assert (figures["Size"], figures["Width"]) == ("120 µV", "0.50 s")
    assert float(figures["Latency"].split()[0]) == pytest.approx(latency_s, abs=0.1)
    axis = sections["The answer"].figure.axes[0]
    times_s, mean_uv = next(line for line in axis.lines if line.get_label() == "their mean").get_data()
    assert times_s[mean_uv.argmax()] == pytest.approx(latency_s, abs=0.02)
    assert axis.get_xlim()[1] > latency_s + 0.75 and "Fp1" in axis.get_ylabel()


def test_it_says_how_this_patient_wakes_and_calls():
    quick = values(sections_of(run_of(0.5))["Gestures"])
    assert "quick" in quick["To wake the screen"] and quick["The screen may rest"] == "Yes"
    slow = values(sections_of(run_of(1.6), gestures=Gestures(wake_hold_s=1.2), has_woken=False)["Gestures"])
    assert "1.2 s" in slow["To wake the screen"] and "own best pace" in slow["To call"]
    assert slow["The screen may rest"].startswith("No")


def test_a_calibration_with_no_blink_shows_its_signal_and_invents_no_figure(tmp_path):
    sections = sections_of(run_of(0))
    assert set(values(sections["The blink and its timing"]).values()) == {"Value", "not measured"}
    write_report(tmp_path / "report.html", "Calibration", list(sections.values()))
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "It went &lt;well&gt;." in html and html.count("<img") == 1
    assert calibration_sections([], Model(), "No signal.")[0].text == "No signal."
