"""`replay` and `evaluate`, on simulated choices and on those of the original study."""

import pytest

from tests import simulated_data
from tests.runner import blinkspeak, refusal


def write_averages(folder, target, paradigm, seed=0):
    """Writes one response from −100 ms for each cue. Those that show `target` hold a blink."""
    folder.mkdir()
    board = simulated_data.NEEDS
    for code, items in board.groups(paradigm).items():
        peaks_s = [0.7] if board.items.index(target) in items else []
        samples_uv = simulated_data.eeg(2, peaks_s, seed=20 * seed + code)[:, :275]
        name = board.code_name(code, paradigm).replace("column ", "col_").replace(" ", "_")
        simulated_data.write(folder / f"mean-{name}.vhdr", samples_uv)
    return folder


@pytest.mark.parametrize("paradigm", ["single", "matrix"])
def test_a_choice_is_decoded_and_its_paradigm_inferred(tmp_path, paradigm):
    result = blinkspeak("replay", simulated_data.write_choice(tmp_path / "a.vhdr", "tv", paradigm), "--json")
    (selection,) = result.events("selection")
    assert selection["item"] == "tv"
    assert (selection.get("row"), selection.get("column")) == (
        (2, 3) if paradigm == "matrix" else (None, None)
    )


def test_nothing_is_selected_when_nobody_answers(tmp_path):
    result = blinkspeak("replay", simulated_data.write_choice(tmp_path / "a.vhdr", None))
    assert "Votes: door" in result.out
    assert "Nothing selected" in result.out


@pytest.mark.slow
def test_the_report_is_one_file_and_is_not_overwritten(tmp_path):
    command = (
        "replay",
        simulated_data.write_choice(tmp_path / "a.vhdr", "tv"),
        "--report",
        tmp_path / "r.html",
    )
    blinkspeak(*command)
    assert (tmp_path / "r.html").read_text().count('src="data:image/png') == 2
    assert "--force" in refusal(*command)


def test_what_is_missing_is_named(tmp_path):
    plain = simulated_data.write(tmp_path / "plain.vhdr", simulated_data.eeg(5))
    other = simulated_data.write(
        tmp_path / "other.vhdr", simulated_data.eeg(5)[:2], cues=[(300, 1)], names=["O1", "O2"]
    )
    assert "nowhere.vhdr" in refusal("replay", tmp_path / "nowhere.vhdr")
    assert "no cues" in refusal("replay", plain)
    assert "no model" in refusal("replay", plain, "--model", tmp_path / "absent")
    assert "Fp1" in refusal("replay", other)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "runs"), [("averages", 16), ("grafted", 6)])
def test_the_studys_choices_need_no_model(recordings, name, runs):
    (score,) = blinkspeak("evaluate", recordings / name / "targets.csv", "--json").events("score")
    assert score["right"] == score["runs"] >= runs


def test_a_folder_of_averages_is_replayed(recordings):
    assert blinkspeak("replay", recordings / "averages/s10-matrix", "--json").items == ["R3C1"]


@pytest.mark.parametrize("paradigm", ["single", "matrix"])
def test_made_averages_are_replayed_and_a_missing_one_is_named(tmp_path, paradigm):
    folder = write_averages(tmp_path / "means", "tv", paradigm)
    result = blinkspeak("replay", folder, "--board", "needs", "--json")
    assert result.items == ["tv"] and not result.events("warning")
    (folder / ("mean-door.vhdr" if paradigm == "single" else "mean-row_1.vhdr")).unlink()
    result = blinkspeak("replay", folder, "--board", "needs", "--json")
    assert result.items == ["tv"] and "has no response to" in result.events("warning")[0]["message"]


@pytest.mark.slow
def test_made_averages_need_no_model_and_train_one_for_continuous_recordings(tmp_path):
    lines = ["recording,target"]
    for seed, (target, paradigm) in enumerate([("tv", "single"), ("door", "matrix"), ("food", "single")]):
        lines.append(f"{write_averages(tmp_path / target, target, paradigm, seed).name},{target}")
    (tmp_path / "runs.csv").write_text("\n".join(lines))
    (score,) = blinkspeak("evaluate", tmp_path / "runs.csv", "--json").events("score")
    assert score["right"] == score["runs"] == 3
    blinkspeak("train", tmp_path / "runs.csv", "--classifier", "lda", "--out", tmp_path / "m")
    choice = simulated_data.write_choice(tmp_path / "a.vhdr", "help", seed=9)
    assert blinkspeak("replay", choice, "--model", tmp_path / "m", "--json").items == ["help"]
