"""Hypnograms in text give the same stages however they were written or saved."""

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


def read(folder, text, encoding="utf-8", warn=print):
    (folder / "a.hyp").write_bytes(text.encode(encoding))
    return read_hypnogram(folder / "a.hyp", 240, "", warn).tolist()


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("name", FORMS)
def test_any_separator_decimal_mark_case_and_encoding(tmp_path, name, separator):
    text = FORMS[name].replace("\t", separator)
    assert read(tmp_path, text) == STAGES
    if (name, separator) != ("table", ","):  # With commas for both jobs, a table is refused.
        text = text.replace(".", ",")
    assert read(tmp_path, text.upper().replace("\n", "\r\n"), "utf-16") == STAGES


def test_an_elan_file_that_is_cut_short_warns(tmp_path):
    warnings = []
    assert read(tmp_path, elan(30).split("\n3\n")[0], warn=warnings.append) == [0, 1, 2, *[-1] * 5]
    assert "3 of its 8 stages" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (elan(30).replace("30.000000", "0"), "needs a time_base"),
        (elan(30) + "12\n", "unknown stage code '12'"),
        ("onset,stage\n0,0,2\n30,0,3\n", "which are decimal"),
        (FORMS["table"].replace("\t", ",").replace(".", ","), "which are decimal"),
    ],
)
def test_what_cannot_be_read_truly_is_refused(tmp_path, text, cause):
    with pytest.raises(UsageError, match=cause):
        read(tmp_path, text)
