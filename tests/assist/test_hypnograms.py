"""Hypnograms in text give the same stages however they were written or saved."""

from datetime import datetime

import edfio
import pytest

from assist.errors import UsageError
from assist.study.sleep.hypnograms import read_hypnogram

STAGES = [0, 1, 2, 3, 3, 4, -1, -1]
WORDS = ["Wake", "N1", "N2", "N3", "N3", "REM", "Art", "Art"]


def elan(step_s):
    codes = [code for code in (0, 1, 2, 3, 4, 5, -1, -2) for _ in range(30 // step_s)]
    header = f"time_base\t{step_s}.000000\nsampling_period\t0.01\nepoch_nb\t{len(codes)}\nepoch_list\n"
    return header + "".join(f"{code}\n" for code in codes)


FORMS = {
    "elan": elan(30),
    "elan by visbrain": elan(1),
    "visbrain": "*Duration_sec\t240.0\n" + "".join(f"{w}\t{30 * i}.0\n" for i, w in enumerate(WORDS, 1)),
    "table": "onset\tduration\tstage\n" + "".join(f"{30 * i}.0\t30.0\t{w}\n" for i, w in enumerate(WORDS)),
    "numpy": "".join(f"{stage:e}\n" for stage in STAGES),
}


def read(folder, text, encoding="utf-8", warn=print, codes="", start=None):
    (folder / "a.hyp").write_bytes(text.encode(encoding))
    return read_hypnogram(folder / "a.hyp", 240, codes, warn, start).tolist()


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("name", FORMS)
def test_any_separator_decimal_mark_case_and_encoding(tmp_path, name, separator):
    text = FORMS[name].replace("\t", separator)
    codes = "aasm" if name == "numpy" else ""
    assert read(tmp_path, text, codes=codes) == STAGES
    if (name, separator) != ("table", ","):  # With commas for both jobs, a table is refused.
        text = text.replace(".", ",")
    assert read(tmp_path, text.upper().replace("\n", "\r\n"), "utf-16", codes=codes) == STAGES


def test_an_elan_file_that_is_cut_short_warns(tmp_path):
    warnings = []
    assert read(tmp_path, elan(30).split("\n3\n")[0], warn=warnings.append) == [0, 1, 2, *[-1] * 5]
    assert "3 of its 8 stages" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (elan(30).replace("30.000000", "0"), "needs a time_base"),
        ("0\n1\n2\n3\n" * 2, "--codes aasm"),
        ("stage\n" + "0\n2\n4\n2\n" * 2, "--codes rk"),
        ("W\n2\n4\n2\n" * 2, "--codes"),
        ("onset,value\n0,0\n30,2\n60,5\n", "--codes"),
        ("Zeit,stage\n60,W\n90,N1\n120,N2\n", "column 'zeit'"),
        ("onset_sample,stage\n0,W\n100,N1\n", "must be seconds"),
        ("onset;duration;stage\n0;30;W\n1,020;30;N2\n", "both W and N2"),
        ("onset;event\n990;W\n1,020;N2\n", "in order"),
        ("epoch,stage\n3,W\n2,N1\n", "in order"),
        ("time,stage\n23:00:00,W\n23:00:30,N1\n", "does not say when it starts"),
        ("onset,duration,description\n0,30,W\n30,30,Tiefschlaf\n", "'Tiefschlaf'"),
        (elan(30) + "12\n", "unknown stage code '12'"),
        ("onset,stage\n0,0,2\n30,0,3\n", "which are decimal"),
        (FORMS["table"].replace("\t", ",").replace(".", ","), "which are decimal"),
    ],
)
def test_what_cannot_be_read_truly_is_refused(tmp_path, text, cause):
    with pytest.raises(UsageError, match=cause):
        read(tmp_path, text)


def test_numbers_need_no_numbering_beside_words_for_waking_and_rem(tmp_path):
    assert read(tmp_path, "\n".join("W1234R??")) == STAGES


LATE = [-1, -1, 0, 1, 2, 2, 3, 4]
LATE_WORDS = ["W", "N1", "N2", "N2", "N3", "REM"]
LATE_CLOCKS = ["23:59:30", "00:00:00", "00:00:30", "00:01:00", "00:01:30", "00:02:00"]
START = datetime(2024, 1, 31, 23, 58, 30)


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("Epoch,Stage", range(3, 9)),
        ("Scored by hand\nEpoch #,Sleep Stage", range(3, 9)),
        ("Start (s),Stage", range(60, 240, 30)),
        ("Time [min],Sleep_stage", [1, 1.5, 2, 2.5, 3, 3.5]),
        ("onset_ms,trial_type", range(60_000, 240_000, 30_000)),
        ("Time,Stage", LATE_CLOCKS),
        ("Uhrzeit,Stage", [f"2024-01-31 {clock}" for clock in LATE_CLOCKS]),
        ("Time,Stage", [f"0:0{s // 60}:{s % 60:02}" for s in range(60, 240, 30)]),
        ("Start time: 11:59:30 PM\nconfidence,stage", [1] * 6),
        ("epoch,onset,duration,value,description", [f"{i},{60 + 30 * i},30,{i % 2}" for i in range(6)]),
    ],
)
def test_scoring_that_starts_late_keeps_its_place(tmp_path, head, cells):
    rows = [f"{cell},{word}" for cell, word in zip(cells, LATE_WORDS, strict=True)]
    assert read(tmp_path, "\n".join([head, *rows]), start=START) == LATE


def test_epochs_may_count_from_0_and_have_gaps(tmp_path):
    assert read(tmp_path, "Epoch,Stage\n0,W\n1,N1\n4,R\n") == [0, 1, -1, -1, 4, -1, -1, -1]


def read_notes(folder, notes, codes="", warn=print):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(folder / "a.edf")
    return read_hypnogram(folder / "a.edf", 150, codes, warn).tolist()


@pytest.mark.parametrize("duration_s", [30, None])
@pytest.mark.parametrize(
    ("names", "codes"),
    [
        ("Wake,Stage 1,Stage 2,Stage 3,REM", ""),
        ("SLEEP-S0,SLEEP-S1,SLEEP-S2,SLEEP-S4,SLEEP-REM", ""),
        ("Stage - W,NREM 1,Stage II,SWS,REM sleep", ""),
        ("W,1,2,4,R", ""),
        ("5,3,2,0,4", "dreams"),
    ],
)
def test_each_name_of_a_stage_is_read_and_other_events_are_named(tmp_path, names, codes, duration_s):
    notes = [(30 * i, duration_s, name) for i, name in enumerate(names.split(","))]
    notes += [(0, None, "Lights off"), (64, 20, "Movement"), (95, 8, "Arousal")]
    warnings = []
    assert read_notes(tmp_path, notes, codes, warnings.append) == [0, 1, 2, 3, 4]
    assert "'Lights off', 'Movement', 'Arousal'" in warnings[0]


def test_a_stage_that_is_marked_only_where_it_begins_lasts_until_the_next(tmp_path):
    assert read_notes(tmp_path, [(0, None, "W"), (60, None, "N2"), (120, None, "R")]) == [0, 0, 2, 2, 4]


def test_an_unknown_name_in_the_place_of_a_stage_is_refused(tmp_path):
    with pytest.raises(UsageError, match="'Stade 2'"):
        read_notes(tmp_path, [(0, 30, "W"), (30, 60, "Stade 2"), (90, 30, "REM")])
