"""The time and memory of fetching letters, from a real Dovecot on loopback with made mail in it."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from testbed import harness
from testbed.mail_servers import MailServers, letter

from assist.mail.courier import Courier
from assist.mail.store import LetterStore
from assist.settings import Correspondent, Settings

ANNA = "anna@far.test"
LETTERS = 10  # So many of each inbox's mails are Anna's.
HUGE_BYTES = 50 * 10**6


def fill(servers: MailServers, address: str, mails: int, days: float) -> None:
    """With mails that have come evenly over so many days. Anna's are the newest."""
    other = bytes(letter("shop@far.test", address, "An offer.\n" * 100))
    for number in range(mails - LETTERS):
        servers.deliver(address, other, seen=True, age_s=days * 86400 * (1 - number / mails))
    for _ in range(LETTERS):
        servers.write(ANNA, address, "We are coming on Sunday.\n" * 20)


def fill_with_huge(servers: MailServers, address: str) -> None:
    """With one huge text and one huge attachment, both from Anna."""
    servers.write(ANNA, address, "We are coming on Sunday.\n" * (HUGE_BYTES // 25))
    with_film = letter(ANNA, address, "Look.")
    with_film.add_attachment(bytes(HUGE_BYTES), "video", "mp4", filename="film.mp4")
    servers.deliver(address, with_film)


def measure(settings: Settings) -> dict[str, float]:
    """Memory is traced in a fetch of its own, since that is slow. Dovecot builds its index meanwhile."""

    def courier_of(store: LetterStore) -> Courier:
        return Courier(store, settings, print, lambda: None)

    def timed_s(courier: Courier) -> float:
        start_s = time.perf_counter()
        courier.go_round(0.0)
        return round(time.perf_counter() - start_s, 2)

    with tempfile.TemporaryDirectory() as traced, tempfile.TemporaryDirectory() as folder:
        tracemalloc.start()
        courier_of(LetterStore(Path(traced))).go_round(0.0)
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        store = LetterStore(Path(folder))
        courier = courier_of(store)
        return {
            "first_s": timed_s(courier),
            "later_s": timed_s(courier),
            "peak_mb": round(peak_bytes / 1e6, 1),
            "letters": len(store.read().letters),
        }


def main() -> None:
    harness.parser(__doc__).parse_args()
    inboxes: dict[str, Callable[[MailServers, str], None]] = {
        "50 mails": lambda servers, address: fill(servers, address, 50, 20),
        "50,000 in ten years": lambda servers, address: fill(servers, address, 50_000, 3650),
        "50,000 in a month": lambda servers, address: fill(servers, address, 50_000, 29),
        "two of 50 MB": fill_with_huge,
    }
    figures = {}
    for name, fill_inbox in inboxes.items():
        with MailServers() as servers:
            mail = servers.account()
            fill_inbox(servers, mail.address)
            figures[name] = measure(Settings(mail=mail, people={"Anna": Correspondent(ANNA)}))
    harness.show(
        "Made mail",
        [("inbox", *figures["50 mails"]), *((name, *row.values()) for name, row in figures.items())],
    )
    harness.finish(figures)


if __name__ == "__main__":
    main()
