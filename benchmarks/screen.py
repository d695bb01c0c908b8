"""How much of the window flashes from cue to cue, by WCAG 2.3.1, and its contrasts. It draws under Xvfb."""

from dataclasses import replace
from itertools import product
from pathlib import Path

from testbed import harness
from testbed.camera import MAX_SHARE, Camera, camera, flashing_share, outline_contrast, scenes, text_contrast

from stimulus.scene import Look, Scene, Tile
from stimulus.screens.looks import PALETTES


def measure(
    screen: Camera, scene: Scene, cues: list[tuple[int, ...]], shot_path: Path | None
) -> dict[str, float]:
    """The worst change from one cue to the next, also if a blink is heard with it, and the contrasts."""
    plain = screen.shot(scene)
    shots = [screen.shot(scene, lit) for lit in cues]
    heard = screen.with_heard_blink(shots[-1])
    if shot_path:
        heard.save(shot_path)
    # A picture's outline has the letters' colour, and would be taken for text.
    words_only = replace(scene, tiles=tuple(Tile(tile.caption) for tile in scene.tiles))
    ink = PALETTES[screen.look.colours].ink
    return {
        "flashing": round(max(flashing_share([plain, *shots]), flashing_share([shots[-2], heard])), 3),
        "outline": round(min(outline_contrast(plain, shot) for shot in shots), 1),
        "text": round(text_contrast(screen.shot(words_only, cues[0]), ink), 1),
    }


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--shots", type=Path, help="a folder for a picture of each")
    args = parser.parse_args()
    results = {}
    with camera() as screen:
        for colours, large_text in product(PALETTES, (False, True)):
            screen.set_look(Look(large_text, colours))
            for name, (scene, cues) in scenes().items():
                title = f"{name}, {colours}{', large text' if large_text else ''}"
                results[title] = measure(screen, scene, cues, args.shots and args.shots / f"{title}.png")
    rows = [
        [title, f"{r['flashing']:.1%}", "yes" if r["flashing"] < MAX_SHARE else "no", r["outline"], r["text"]]
        for title, r in results.items()
    ]
    heads = ["Screen", "Share", "Under a quarter", "Mark's outline", "Text"]
    harness.show("The share of a field of view that flashes, and contrasts to 1", [heads, *rows])
    harness.finish(results)


if __name__ == "__main__":
    main()
