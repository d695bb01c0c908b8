"""The seconds from each fault to the ring and to scanning again, and a healthy hour. Linux only."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from testbed import harness
from testbed.bedside import keep_lsl_here
from testbed.fault_injection import FAULTS, FaultOutcome, bed_in

from assist.console import say

WANTS = ("door", "tv", "food")
# The healthy patient chooses so seldom that the board rests in between, and has to be woken.
CHOOSING_EVERY_S = 400.0


def inject(name: str) -> FaultOutcome:
    """Does one of the faults to a session in a fresh bed."""
    say(name)
    with tempfile.TemporaryDirectory() as folder, bed_in(Path(folder)) as bed:
        return FAULTS[name](bed)


def healthy(duration_s: float, busy: bool) -> dict[str, float]:
    """A session with its window, a broker and a polled page, in which the patient chooses now and then."""
    with tempfile.TemporaryDirectory() as folder, bed_in(Path(folder)) as bed:
        if busy:
            loop = bed.stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            bed.stack.callback(loop.kill)
        bed.settings(bed.mqtt)
        bed.broker()
        live = bed.run("--unattended", window=True)
        start_s = time.monotonic()
        most_mb = 0.0
        turns = 0
        while (passed_s := time.monotonic() - start_s) < duration_s:
            if passed_s > turns * CHOOSING_EVERY_S:
                if turns:
                    bed.patient.wants.append(":wake")
                bed.patient.wants.append(WANTS[turns % len(WANTS)])
                turns += 1
            bed.page("state")
            most_mb = max(most_mb, psutil.Process(live.popen.pid).memory_info().rss / 1e6)
        live.popen.terminate()
        rings = len(bed.rings) + len(live.finish().events("alarm"))
        return {
            "healthy_s": duration_s,
            "rings": rings,
            "selections": len(live.items),
            "guardian_mb": round(most_mb, 1),
        }


def _cell(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.1f}"


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--only", nargs="*", choices=FAULTS, default=list(FAULTS), metavar="FAULT")
    parser.add_argument("--healthy", type=float, default=60, metavar="S", help="its length (default: 60)")
    parser.add_argument("--busy", action="store_true", help="with a busy loop beside the healthy session")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_here(Path(folder))
        outcomes = {name: inject(name) for name in args.only}
        rows = [[name, _cell(each.ring_s), _cell(each.scanning_s)] for name, each in outcomes.items()]
        harness.show(
            "Live sessions with a simulated patient", [["Fault", "Ring s", "Scanning again s"], *rows]
        )
        figures = healthy(args.healthy, args.busy) if args.healthy else {}
    slowest_s = max((each.ring_s or 0 for each in outcomes.values()), default=0)
    harness.finish({"faults": len(outcomes), "slowest_ring_s": round(slowest_s, 1), **figures})


if __name__ == "__main__":
    main()
