"""No label is lost, and none goes to a segment or a recording that it was not meant for."""

import json
import shutil

import numpy as np
import pytest

from assist.errors import UsageError
from assist.study.labelling.label_file import Labelling, SavedLabels, held, load_saved
from assist.study.labelling.page import LabellingPage
from assist.web.server import serve
from tests import simulated_data
from tests.runner import blinkspeak, browser, look_at, refusal


def recording(folder, first_blink_s=2.5):
    folder.mkdir(exist_ok=True)
    return simulated_data.write(folder / "a.vhdr", simulated_data.eeg(60, np.arange(first_blink_s, 60, 4)))


def stored(work):
    return [(int(start_s), name) for start_s, _, name in load_saved(work.path).labels]


@pytest.fixture
def work(tmp_path):
    work = Labelling(SavedLabels(str(recording(tmp_path / "monday"))), tmp_path / "labels/ours.json")
    work.label(2, 1)
    work.label(4, 0)
    return work


def test_a_second_command_on_one_file_is_refused_but_may_export(work, tmp_path):
    command = ("label", work.recording, "--out", work.path)
    with held(work.path):
        assert "Another `label` command" in refusal(*command, "--headless")
        blinkspeak(*command, "--export", tmp_path / "a.csv")
    assert list(work.path.parent.iterdir()) == [work.path]


def test_undone_labels_come_back_unless_their_segment_has_a_newer_one(work):
    work.label(4, 2)
    before = stored(work)
    assert [work.undo() for _ in before] == [4, 4, 2]
    assert not stored(work)
    assert [work.redo() for _ in before] == [2, 4, 4]
    assert stored(work) == before
    for _ in before:
        work.undo()
    work.label(4, 1)
    work.redo()
    assert stored(work) == [(4, "blink"), (2, "blink")]
    assert not work.undone


def test_a_change_that_cannot_be_saved_does_not_happen(work):
    def state():
        return [*work.classes], [*work.nearest.labels], [*work.effects], [*work.undone]

    work.undo()
    before = state()
    work.path.unlink()
    work.path.mkdir()
    for change in (
        work.undo,
        work.redo,
        lambda: work.label(4, 2),
        lambda: work.add_class("chewing"),
        lambda: work.rename_class("blink", "wink"),
    ):
        with pytest.raises(OSError):
            change()
        assert state() == before


@pytest.mark.parametrize("version", [1, 2])
def test_another_recording_of_the_same_name_is_refused_and_a_copy_is_not(work, tmp_path, version):
    fields = json.loads(work.path.read_text()) | {"version": version}
    if version == 1:
        del fields["fingerprint"]
    work.path.write_text(json.dumps(fields))
    options = ("--out", work.path, "--export", tmp_path / "a.csv")
    assert "another recording" in refusal("label", recording(tmp_path / "tuesday", 1.5), *options)
    copy = shutil.copytree(tmp_path / "monday", tmp_path / "copy") / "a.vhdr"
    assert "with 2 labels" in blinkspeak("label", copy, *options).err
    shutil.rmtree(tmp_path / "monday")
    assert "with 2 labels" in blinkspeak("label", copy, *options, "--force").err


def test_training_refuses_a_recording_that_took_the_labelled_ones_place(work, tmp_path):
    shutil.rmtree(tmp_path / "monday")
    recording(tmp_path / "monday", 1.5)
    assert "another recording" in refusal("train", work.path, "--out", tmp_path / "model")


@pytest.mark.extras
def test_another_table_of_the_same_name_is_refused(tmp_path):
    def write_table(seed):
        rows = "\n".join(f"{x},{y}" for x, y in np.random.default_rng(seed).normal(0, 0.001, (9, 2)))
        path.write_text(f"@relation a\n@attribute x numeric\n@attribute y numeric\n@data\n{rows}")

    path = tmp_path / "a.arff"
    write_table(0)
    work = Labelling(SavedLabels(str(path)), tmp_path / "ours.json")
    work.label(1, 1)
    assert Labelling(load_saved(work.path), work.path).nearest.given == {1: 1}
    write_table(1)
    with pytest.raises(UsageError, match="another recording"):
        Labelling(load_saved(work.path), work.path)


def test_an_export_with_no_labels_is_refused(tmp_path):
    exports = [tmp_path / "a.csv", tmp_path / "a-annot.fif"]
    path = recording(tmp_path)
    for export in exports:
        message = refusal("label", path, "--out", tmp_path / "ours.json", "--export", export)
        assert "no labels" in message and "Wrote" not in message
        assert not export.exists()


@pytest.mark.parametrize("name", ["normal", "", "?"])
def test_a_class_cannot_take_a_name_that_is_used_or_unfit(work, name):
    with pytest.raises(UsageError):
        work.rename_class("blink", name)
    assert stored(work) == [(2, "blink"), (4, "normal")]


@pytest.mark.live
def test_the_page_labels_only_what_is_seen_and_can_be_read(work):
    def settle():
        page.evaluate("orders")
        return len(stored(work))

    def hold(key):
        for _ in range(5):
            page.keyboard.down(key)
        page.keyboard.up(key)

    with serve(LabellingPage(work).routes, lambda: "token", 0) as address, browser(1280, 500) as page:
        page.goto(address)
        page.wait_for_selector("body[data-labels='2']")
        page.dblclick("#classes button")
        assert settle() == 3
        page.dblclick("#classes button", delay=300)  # The next segment is drawn before the second click.
        assert settle() == 4

        hold("u")
        assert settle() == 3
        page.focus("#undo")
        hold("Enter")
        assert settle() == 2
        hold("r")
        assert settle() == 3

        page.evaluate("for (const _ of [1, 2]) dispatchEvent(new KeyboardEvent('keydown', {code: 'Digit1'}))")
        assert settle() == 4

        for leave in ("look((focus.fromS + 30) % 60)", "scrollTo(0, document.body.scrollHeight)"):
            n_labels = settle()
            asked = page.evaluate("focus.segment")
            page.evaluate(leave)
            page.keyboard.press("2")
            page.wait_for_selector("#asking:has-text('out of view')")
            assert settle() == n_labels
            page.keyboard.press("2")
            assert settle() == n_labels + 1
            assert stored(work)[-1] == (asked, "blink")

        page.click("#traces", position={"x": 200, "y": 100})
        chosen = page.evaluate("focus.segment")
        page.once("dialog", lambda dialog: dialog.accept("slow blink"))
        page.get_by_label("Rename blink").click()
        for number in range(7):
            page.fill("#name", f"Bewegungsartefakt{number}")
            page.press("#name", "Enter")
        settle()
        assert stored(work)[0] == (2, "slow blink")
        assert page.evaluate("focus.segment") == chosen
        assert page.locator("#classes button").count() == 10
        look_at(page, "labelling")  # This measures the contrast of each class's button.
        page.set_viewport_size({"width": 320, "height": 568})
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
