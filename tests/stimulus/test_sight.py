"""What a patient with poor sight needs: contrast, size, and a draft or a letter that can be read."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageColor
from testbed.camera import MIN_CHANGE, contrast, luminance

from assist.settings import Settings
from assist.setup.sight import sample_keyboard
from stimulus.layout import Layout
from stimulus.scene import Look, Scene, Status, Tile
from stimulus.screens.images import paragraphs, text_images
from stimulus.screens.images.paragraphs import Paragraph, paragraph_image
from stimulus.screens.lettering.wrapping import lines_of
from stimulus.screens.looks import PALETTES, RESTING_INK
from stimulus.screens.plain_screens import TerminalScreen
from stimulus.screens.stills import still

SIZE = (640, 400)
USUAL = PALETTES["usual"]
PROSE = "Thank you for the flowers, which stand by the window. " * 40
BOARD = Scene(
    tuple(Tile(name, "🚪") for name in ("Door", "Lamp", "Food", "Help")), Layout.filled(tuple("abcd"), 2)
)


def where(image, colour):
    return (np.asarray(image.convert("RGB")) == ImageColor.getrgb(colour)).all(axis=2)


def changed(one, other):
    return (np.asarray(one) != np.asarray(other)).any(axis=2)


def count_lines(image):
    inked = (np.asarray(image.getchannel("A")) > 0).any(axis=1)
    return np.count_nonzero(np.diff(inked.astype(int), prepend=0) == 1)


@pytest.mark.parametrize("name", PALETTES)
def test_each_scheme_has_its_contrasts_and_a_marked_tile_is_no_flash(name):
    palette = PALETTES[name]
    least = 3 if name == "usual" else 7
    tiles = (palette.panel, palette.offer, palette.lit)
    for ground in (*tiles, palette.ground, palette.notice, palette.chosen):
        assert contrast(palette.ink, ground) >= max(least, 4.5)
    for ground in (palette.panel, palette.offer, palette.ground):
        assert contrast(palette.frame, ground) >= least
    for sign in (palette.frame, palette.gain, palette.accent):
        assert min(contrast(sign, tile) for tile in tiles) >= 3
    assert contrast(palette.mark, "black") >= least and contrast(RESTING_INK, "black") >= 7
    assert np.ptp([luminance(Image.new("RGB", (1, 1), tile)) for tile in tiles]) < MIN_CHANGE


@pytest.mark.parametrize("colours", PALETTES)
@pytest.mark.parametrize("large", [False, True])
def test_every_cue_has_a_frame_and_a_heard_blink_has_none(colours, large):
    palette = PALETTES[colours]
    scene = replace(BOARD, large=large)
    status = Status(look=Look(colours=colours))
    assert where(still(scene, *SIZE, (0,), status), palette.frame).any(axis=0).sum() > SIZE[0] / 2 - 40
    heard = still(scene, *SIZE, (), status, heard=True)
    assert not where(heard, palette.frame).any()
    dots = where(heard, palette.gain)
    if large:
        assert dots[SIZE[1] // 3 : SIZE[1] // 2, SIZE[0] // 2].any()
    for index in () if large else range(4):
        tile = changed(still(scene, *SIZE, (index,), status), still(scene, *SIZE, (), status))
        rows, columns = np.nonzero(tile)
        assert dots[rows.min() : rows.max(), columns.min() : columns.max()].sum() > 100


@pytest.mark.parametrize("colours", PALETTES)
def test_rest_is_dark_in_every_look(colours):
    status = Status("Calling the carer", is_private=True, look=Look(True, colours))
    assert luminance(still(Scene(resting=True), *SIZE, (0,), status)).mean() < 0.005


@pytest.mark.parametrize(
    ("scene", "notice"),
    [
        (BOARD, ""),
        (Scene(heading="Tea?"), ""),
        (Scene(), "Calling"),
        (Scene(text="Dear Anna", cursor=9), ""),
        (Scene(text="Dear Anna"), ""),
        (Scene(focus=Tile("Door", "🚪")), ""),
        (Scene(focus=Tile("Yes"), chosen=True), ""),
    ],
)
def test_large_text_is_a_third_larger(scene, notice):
    usual, large = (
        where(still(scene, *SIZE, status=Status(notice, look=Look(large_text))), USUAL.ink).sum()
        for large_text in (False, True)
    )
    assert large > usual * (4 / 3) ** 2 > 0


def test_no_key_moves_as_a_draft_grows_and_its_cursor_always_shows():
    def drawn(text, cursor):
        return still(replace(BOARD, text=text, cursor=cursor), *SIZE, (0,))

    empty = drawn("", 0)
    top = np.nonzero(where(empty, USUAL.frame))[0].min()
    for text, cursor in [
        ("a", 1),
        (PROSE, 0),
        (PROSE, 1000),
        (PROSE, len(PROSE)),
        ("w" * 500, 500),
        ("a\n", 2),
    ]:
        image = drawn(text, cursor)
        assert where(image, USUAL.accent).sum() >= where(empty, USUAL.accent).sum() * 0.6 > 0
        assert not changed(image, empty)[top:].any()


def test_a_draft_shows_the_lines_round_its_cursor_and_sets_no_others(monkeypatch):
    def drawn(text, cursor):
        return paragraph_image(Paragraph(text, cursor, 20), 400, 80, USUAL)

    shaped = []
    shape = paragraphs.shape
    monkeypatch.setattr(paragraphs, "shape", lambda *given: shaped.extend(given[0]) or shape(*given))
    middle = drawn(PROSE, 1000)
    assert len(shaped) < 130
    assert middle != drawn(PROSE[:1000] + "X" + PROSE[1001:], 1000)
    assert middle == drawn(PROSE[:1200], 1000)
    assert count_lines(drawn("aaa " * 500, 0)) == 3


@pytest.mark.parametrize(("word", "is_leftwards"), [("abc", False), ("אבג", True)])
def test_the_cursor_moves_as_the_script_runs(word, is_leftwards):
    images = [paragraph_image(Paragraph(word, cursor, 20), 200, 30, USUAL) for cursor in range(4)]
    columns = [np.nonzero(where(image, USUAL.accent))[1].min() for image in images]
    assert columns == sorted(set(columns), reverse=is_leftwards)


@pytest.mark.parametrize("large_text", [False, True])
@pytest.mark.parametrize(
    "page", ["W" * 360, "水" * 360, "😀" * 100, "a\n" * 12, PROSE[:360], "ฉันต้องการดื่มน้ำ" * 9]
)
def test_a_page_is_seen_to_its_last_letter(page, large_text):
    def drawn(text):
        row = replace(
            BOARD, layout=Layout.filled(tuple("abcd"), 4), large=True, heading="From Anna", text=text
        )
        return still(row, *SIZE, status=Status(look=Look(large_text)))

    assert changed(drawn(page + "1"), drawn(page + "2")).any()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.text("aw  \n?«אב\u0301\u200d\x00\t👍水เ", max_size=40), st.data())
def test_any_draft_is_drawn_and_its_lines_lose_nothing(text, data):
    assert "".join(text[line.start : line.stop] for line in lines_of(text, 4.0)) == text
    cursor = data.draw(st.none() | st.integers(0, len(text)))
    assert paragraph_image(Paragraph(text, cursor, 12), 80, 50, USUAL).size == (80, 50)


def test_the_padlock_is_small_and_stays_through_a_cue_and_a_notice():
    for lit, notice in [((), ""), ((0,), "Calling the carer " * 8)]:
        pictures = [still(BOARD, *SIZE, lit, Status(notice, is_private=private)) for private in (False, True)]
        assert 0 < changed(*pictures).mean() < 0.005


def test_the_terminal_shows_a_draft_and_a_page_once(capsys):
    screen = TerminalScreen(print)
    draft = replace(BOARD, text=PROSE + "dear anna", cursor=len(PROSE) + 4)
    for scene in (draft, draft, replace(BOARD, heading="From Anna", text="Hello\n\x1bsee you")):
        screen.send(scene)
    first, *others = capsys.readouterr().err.splitlines()
    assert first.endswith("dear_ anna") and len(first) < 100
    assert others == ["From Anna", "Hello", "see you"]


@pytest.mark.parametrize("language", ["en", "de", "pl"])
def test_each_key_with_words_has_letters_larger_than_twenty_pixels(language, monkeypatch):
    keyboard = sample_keyboard(Settings(language=language))
    sizes = []
    monkeypatch.setattr(
        text_images, "draw_rows", lambda _, *sides: sizes.append(sides[2]) or Image.new("RGBA", sides[:2])
    )
    still(keyboard, 1280, 800)
    assert len(sizes) == len(keyboard.tiles) and min(sizes) > 20
