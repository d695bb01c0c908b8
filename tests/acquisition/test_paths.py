"""Paths as people type them."""

import unicodedata

import pytest

from acquisition.files.paths import find_file, find_moved_file, path_key


@pytest.fixture
def photo(tmp_path):
    path = tmp_path / "Photos" / unicodedata.normalize("NFD", "Café.png")  # as a Mac stores it
    path.parent.mkdir()
    path.write_bytes(b"photo")
    return path


@pytest.mark.parametrize(
    "typed", ["Photos/Café.png", r"photos\CAFÉ.PNG", r'".\Photos\café.png"', "photos/../PHOTOS/café.png"]
)
def test_a_path_is_found_however_it_is_spelt(tmp_path, photo, typed):
    assert find_file(tmp_path, typed).samefile(photo)


def test_a_full_path_is_found_from_any_folder(tmp_path, photo):
    assert find_file(tmp_path / "elsewhere", str(photo.with_name("CAFÉ.png"))).samefile(photo)


@pytest.mark.parametrize("typed", ["", "Photos", "Photos/tea.png", "Photos/Café.png/x", "a\0b", "x" * 5000])
def test_what_is_no_file_is_not_found(tmp_path, photo, typed):
    assert find_file(tmp_path, typed) is None


def test_between_names_that_differ_only_in_case_the_exact_one_is_needed(tmp_path):
    (tmp_path / "run.eeg").write_text("lower")
    (tmp_path / "RUN.eeg").write_text("upper")
    if len(list(tmp_path.iterdir())) == 1:
        pytest.skip("This file system ignores letter case.")
    assert find_file(tmp_path, "RUN.eeg").read_text() == "upper"
    assert find_file(tmp_path, "Run.eeg") is None


def test_another_computers_path_is_followed_only_on_request(tmp_path, photo):
    typed = r"Q:\Users\ann\photos\café.png"
    assert find_file(tmp_path, typed) is None
    assert find_moved_file(tmp_path, typed).samefile(photo)


def test_spellings_of_a_path_share_a_key():
    assert path_key(".\\Boards\\CAFE\u0301.obf") == path_key("boards/café.obf") != path_key("boards/cafe.obf")
