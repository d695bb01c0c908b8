"""Settings and boards as people type them: valid TOML stays as it is, and what is ambiguous is refused."""

import json
import unicodedata
from argparse import ArgumentTypeError

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assist.commands.arguments import SECONDS
from assist.errors import UsageError
from assist.profile.boards import open_boards
from assist.profile.profile import Profile
from assist.profile.settings_file import change_settings
from assist.profile.settings_parser import parse_settings
from assist.settings import Settings
from assist.setup.settings_editor import SettingsEditor
from stimulus.boards.typed_toml import load, strict
from stimulus.errors import BoardError
from stimulus.language import Language

AWKWARD = [*"\"'“”„‘’«»#\\=,[]{} \n\u00a0\u200b\u2028", "e\u0301", "```", "1,800", "photo = ", "a", "n", "ž"]
TEXTS = st.lists(st.sampled_from(AWKWARD), max_size=8).map("".join)


@st.composite
def written(draw):
    """A text, and one of the ways in which valid TOML can write it."""
    text = draw(TEXTS)
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    forms = [json.dumps(text), json.dumps(text, ensure_ascii=False), f'"""\n{escaped}"""']
    if "'" not in text:
        forms += [f"'''\n{text}'''"] if "\n" in text else [f"'{text}'"]
    return text, draw(st.sampled_from(forms))


def read_settings(folder, text):
    (folder / "settings.toml").write_bytes(text.encode())
    return Profile(folder).settings()


def read_board(folder, text):
    (folder / "mine.toml").write_bytes(text.encode())
    return open_boards("mine.toml", Language(), folder).home


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(written(), min_size=1, max_size=3), st.sampled_from(["", "Pace s = 0,5 # slow\n"]))
def test_valid_settings_are_read_and_kept_as_written(tmp_path_factory, values, loose_line):
    folder = tmp_path_factory.mktemp("profile")
    texts, forms = zip(*values, strict=True)
    valid = "phrases = [\n" + ", # “a\n".join(forms) + f"]\n[mqtt]\npassword = {forms[0]}\n"
    assert strict(valid) == valid
    before = read_settings(folder, loose_line + valid)
    change_settings(Profile(folder), {"caution": 2})
    for found in (before, Profile(folder).settings()):
        assert (found.phrases, found.mqtt.password) == (texts, texts[0])
    assert valid.replace("]\n[mqtt]", "]\ncaution = 2\n[mqtt]") in (folder / "settings.toml").read_text(
        "utf-8"
    )


@settings(max_examples=150)
@given(written(), st.sampled_from(['"Tea"', "“Tea”"]))
def test_a_valid_item_says_what_is_written(tmp_path_factory, value, other):
    text, form = value
    board = read_board(tmp_path_factory.mktemp("board"), f'items = [{{label = "A", say = {form}}}, {other}]')
    assert board.items[0].say == unicodedata.normalize("NFC", text).strip()


@pytest.mark.slow
@settings(max_examples=500)
@given(TEXTS.filter(lambda text: "\n" not in text))
def test_a_value_without_quotes_is_read_whole_or_refused_with_its_line(text):
    typed = f"x{text}x"
    try:
        found = load(f"[mqtt]\npassword = {typed}\n")["mqtt"]["password"]
    except ValueError as error:
        assert "line 2" in str(error).lower()
    else:
        rest = typed.removeprefix(found)
        assert not rest or (rest[0].isspace() and rest.split()[0] == "#")


@pytest.mark.parametrize(
    "line",
    [
        "rest_after_s = 1,800",
        'rest_after_s = "1,800" # long',
        "Rest after s = “1,800”",
        "rest_after_s = 1,800.5",
        "rest_after_s = 1 800",
        "mqtt.password = abc#123",
        "mqtt.password = abc #123",
        r'mqtt.password = "abc\d\\123"',
        r"mqtt.password = “abc\n123”",
        "alarm_webhook = http://127.0.0.1/abc#123",
        "name = Room #4",
        "phrases = Good night, Thank you",
        "phrases = [“Say “no, “Yes”]",
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(line):
    with pytest.raises(UsageError, match=r"(?i)line 2\b") as refusal:
        parse_settings(f"caution = 2\n{line}\nfullscreen = false\n", "a")
    assert "abc" not in str(refusal.value).replace('"abc#123"', "")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("pace_s = 0,875", {"pace_s": 0.875}),
        ("rest_after_s = 1,80 # short", {"rest_after_s": 1.8}),
        ('name = "Ann”', {"name": "Ann"}),
        ("name = “Ann “Nan” #1”", {"name": "Ann “Nan” #1"}),
        ("phrases = [“He said “yes”, “no””, „Ja“]", {"phrases": ("He said “yes”, “no”", "Ja")}),
        (r'voice = "voices\tom.onnx"', {"voice": r"voices\tom.onnx"}),
        ('language_model = "C:\\models\\"', {"language_model": "C:\\models\\"}),
        ('rule\u200b =\u00a0"vote\u200b"', {"rule": "vote"}),
    ],
)
def test_what_has_one_meaning_is_understood(line, expected):
    assert parse_settings(line, "a") == Settings(**expected)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("label = Room #4", "Line 4"),
        ('label = "A"\nsay = ["One", "Two"]', "say must be text"),
        ('label = "A"\nLabel = "B"', "label twice"),
    ],
)
def test_an_ambiguous_item_is_refused(tmp_path, lines, message):
    with pytest.raises(BoardError, match=message):
        read_board(tmp_path, f'[[items]]\nlabel = "Tea"\n[[items]]\n{lines}\n')


def test_a_label_that_is_a_number_keeps_its_digits(tmp_path):
    assert [item.say for item in read_board(tmp_path, "items = [1.50, 10.30]").items] == ["1.50", "10.30"]


def test_an_option_and_the_page_read_a_number_as_the_file_does(tmp_path):
    editor = SettingsEditor(Profile(tmp_path))
    editor.save_settings({"pace_s": "0,5", "caution": "3"})
    assert SECONDS("0,5") == Profile(tmp_path).settings().pace_s == 0.5
    assert "# caution = 3" in (tmp_path / "settings.toml").read_text("utf-8")
    with pytest.raises(ArgumentTypeError, match=r"1800 or 1\.8\b"):
        SECONDS("1,800")
    with pytest.raises(UsageError, match=r"1800 or 1\.8\b"):
        editor.save_settings({"rest_after_s": "1,800"})


@pytest.mark.parametrize("text", ['alarm_webhook = "ntfy.example/4711"', "[mqtt]\npassword = 4711"])
def test_a_refusal_does_not_quote_a_secret(text):
    with pytest.raises(UsageError, match="line") as refused:
        parse_settings(text, "settings.toml")
    assert "4711" not in str(refused.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Caution = 9", "line 1, caution is 9. It must be 5 or less."),
        ("caution = true", "It must be a number."),
        ("rest_after_s = nan", "It must be 0 or more."),
        ("pace_s = 0.1", "from 0.35 to 10, or 0"),
        ("repetitions = 2.5", "It must be a whole number."),
        ("rule = best", "It must be 'adaptive' or 'vote'."),
        ("record = perhaps", "It must be true or false."),
        ("words = 3", "It must be a list"),
        ("actions.lamp = 3", "must be a section, as in [actions.lamp]."),
        ("[actions.Lamp]\nwebhok = ''", "actions.Lamp.webhok. Did you mean webhook?"),
        ("[mqtt]\ncaution = 2", "It belongs above the first [section]."),
        ("[mqtt]\nBed = 'a'\nbed = 'b'", "gives mqtt.bed twice"),
    ],
)
def test_a_refusal_says_what_would_do(text, message):
    with pytest.raises(UsageError) as refused:
        parse_settings(text, "settings.toml")
    assert message in str(refused.value)
