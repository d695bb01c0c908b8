"""What the real window draws."""

import numpy as np
import pytest
from testbed.camera import MAX_SHARE, camera, flashing_share, luminance, scenes

from stimulus.layout import Layout
from stimulus.scene import Look, Scene, Tile
from stimulus.screens.images.text_images import fonts_for, text_image
from stimulus.screens.stills import still


@pytest.mark.slow
def test_cues_do_not_flash_a_selection_looks_like_no_cue_and_rest_is_dark(monkeypatch):
    # The camera changes DISPLAY, and this has it put back afterwards.
    monkeypatch.setenv("DISPLAY", "")
    every = scenes()
    some = {name: every[name] for name in ("steady board", "matrix", "spelling", "large pictures")}
    with camera() as made:
        shots = {name: [made.shot(scene, lit) for lit in cues[:2]] for name, (scene, cues) in some.items()}
        chosen = np.asarray(made.shot(Scene(focus=Tile("Door", "🚪"), chosen=True)).convert("RGB"), int)
        resting, marked = [luminance(made.shot(Scene(resting=True), lit)) for lit in ((), (0,))]
        made.set_look(Look(True, "dark-on-light"))
        blocks, cues = every["blocks as a matrix"]
        light = [made.shot(blocks, lit) for lit in cues[:2]]
        heard = made.with_heard_blink(light[1])
    assert luminance(heard).mean() > 0.5 and 0 < flashing_share([light[0], heard]) < MAX_SHARE
    for name, (scene, cues) in some.items():
        window = shots[name][0].convert("RGB")
        difference = np.asarray(still(scene, *window.size, cues[0]), int) - np.asarray(window)
        # OpenGL may round a rectangle's edge to the next pixel.
        assert (np.abs(difference).max(axis=2) > 20).mean() < 0.005, name
    assert 0 < (resting > 0).mean() < 0.001 and resting.max() < 0.05
    assert resting.max() < marked.max() < 0.25 and (marked > 0).mean() < 0.005
    shares = {name: flashing_share(own) for name, own in shots.items()}
    assert shares.pop("large pictures") > MAX_SHARE > max(shares.values()) >= min(shares.values()) > 0
    assert (chosen[..., 1] > chosen[..., 0] + 30).mean() > 0.5


@pytest.mark.parametrize("only", [(), (1,), (1, 3)])
@pytest.mark.parametrize("large", [False, True])
def test_a_calibration_marks_the_asked_picture_and_a_lesson_hides_the_others(only, large):
    def drawn(names, asked):
        scene = Scene(tuple(map(Tile, names)), Layout.filled(names, 2), large=large, only=only, asked=asked)
        return still(scene, 640, 360).tobytes()

    assert drawn(tuple("abcd"), 1) != drawn(tuple("abcd"), None)
    assert (drawn(tuple("abcd"), 1) == drawn(tuple("xbcd"), 1)) == bool(only)


@pytest.mark.parametrize(("one", "other"), [("我要", "喝水"), ("पन", "मझ"), ("ฉน", "หว")])
def test_other_scripts_are_not_drawn_as_boxes(one, other):
    assert not fonts_for(one + other)[1]
    assert text_image(one, 200, 80, 60).tobytes() != text_image(other, 200, 80, 60).tobytes()
