"""How much of the window changes in brightness from cue to cue, against WCAG 2.3.1. It draws under Xvfb."""

from pathlib import Path

from testbed import harness
from testbed.camera import MAX_SHARE, camera, flashing_share, scenes


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--shots", type=Path, help="a folder for a picture of each")
    args = parser.parse_args()
    shares = {}
    with camera() as screen:
        for name, (scene, cues) in scenes().items():
            shots = [screen.shot(scene, lit) for lit in cues]
            shares[name] = round(flashing_share(shots), 3)
            if args.shots:
                shots[1].save(args.shots / f"{name}.png")
    rows = [[name, f"{share:.1%}", "yes" if share < MAX_SHARE else "no"] for name, share in shares.items()]
    harness.show("The share of a field of view that flashes", [["Screen", "Share", "Under a quarter"], *rows])
    harness.finish(shares)


if __name__ == "__main__":
    main()
