"""A simulated patient answers a question, writes, corrects and sends a letter, and hears its reply.

The window, LSL, the carer's page, the voice and the mail servers are real, on loopback.
"""

import json
import os
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pylsl
import tomlkit
from PIL import ImageGrab
from testbed import bedside, harness
from testbed.mail_servers import MailServers
from testbed.spelling_sitting import ways_to_all_keys

from assist.conversation.meaning.speller import Speller
from assist.session.loop import MARKER_STREAM
from assist.simulation.streaming_patient import MANNERS
from stimulus.language import Language

QUESTION = {"text": "Tea, coffee or water?", "choices": ["Tea", "Coffee", "Water"]}
WANTS = [
    "answer-2",
    *("letters", "person-1", "write"),
    *("h", "o", "space", "m", "u", "m", "."),
    *("more", "change-word", "words-1-1", "h", "i", "done"),
    *("send", "yes"),
    *("new-1", "hear", "go-back"),
]
LETTER = "hi mum."
REPLY = "Lovely to hear from you. We are coming on Sunday, and the children are coming too."
VOICE_BYTES_PER_S = 2 * 22050  # espeak-ng gives 16 bits at this rate
LEAST_READING_S = 2.5  # the reply's second sentence takes longer, and no spoken cue does
PATIENCE_S = 180.0  # for each choice; the reply alone may wait a minute for the inbox to be read


class Markers:
    """The demo's own marker stream. Its standard output tells nothing of a letter, which is private."""

    def __init__(self) -> None:
        [info] = pylsl.resolve_byprop("name", MARKER_STREAM, timeout=PATIENCE_S)
        self._inlet = pylsl.StreamInlet(info)

    def wait_for(self, kind: str) -> dict[str, Any]:
        """The next event of this kind."""
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            sample, _ = self._inlet.pull_sample(1.0)
            if sample and (event := json.loads(sample[0]))["event"] == kind:
                return event
        raise SystemExit(f"No {kind} came within {PATIENCE_S:.0f} s.")


def wants_on(keyboard: str, language: Language) -> list[str]:
    """`WANTS`, with the blocks that lead to each key of the large keyboard."""
    ways = ways_to_all_keys(Speller(language, {}, names=["Mum"]), language) if keyboard == "blocks" else {}
    return [step for want in WANTS for step in (*ways.get(want, ()), want)]


def ask(address: str) -> None:
    """As the carer's page does."""
    request = urllib.request.Request(address.replace("/?", "/question?"), json.dumps(QUESTION).encode())
    urllib.request.urlopen(request).close()


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--tempo", choices=MANNERS, default="quick")
    parser.add_argument(
        "--settings", nargs="+", default=[], metavar="LINE", help='such as "large_text = true"'
    )
    parser.add_argument("--pictures", type=Path, help="a folder for a photograph before each choice")
    args = parser.parse_args()
    settings = tomlkit.loads("\n".join(args.settings))
    wants = wants_on(settings.get("keyboard", "usual"), Language(settings.get("language", "en")))

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bedside.keep_lsl_here(folder)
        servers = stack.enter_context(MailServers())
        speaker = bedside.RecordedSpeaker(folder)
        os.environ |= speaker.environment | {"DISPLAY": stack.enter_context(bedside.display("1280x720"))}
        settings["page_port"] = bedside.free_port()
        settings["mail"] = asdict(servers.account())
        settings["people"] = {"Mum": {"address": "mum@far.test"}}
        (folder / "profile").mkdir()
        (folder / "profile" / "settings.toml").write_text(tomlkit.dumps(settings), "utf-8")
        session = bedside.Process(
            "demo", "--json", "--profile", folder / "profile", "--tempo", args.tempo, "--want", *wants
        )
        stack.callback(session.kill)
        markers = Markers()
        markers.wait_for("cue")
        ask(session.address)
        start_s = time.monotonic()
        markers.wait_for("question")
        for number, want in enumerate(wants, 1):
            markers.wait_for("cue")
            if args.pictures:
                args.pictures.mkdir(parents=True, exist_ok=True)
                name = f"{number:02}-{''.join(filter(str.isalnum, want))}.png"
                ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save(args.pictures / name)
            if want == "new-1":
                servers.reply(bedside.until(lambda: servers.sent)[0], REPLY)
            if want == "hear":
                earlier_sounds = speaker.sounds()
            if (chosen := markers.wait_for("selection")["item"]) != want:
                raise SystemExit(f"{chosen} was chosen for {want}, and this patient takes no slip back.")
        taken_s = time.monotonic() - start_s
        session.finish()
        sizes_bytes = [path.stat().st_size for path in speaker.sounds() - earlier_sounds]
        reading_s = max(sizes_bytes, default=0) / VOICE_BYTES_PER_S
        letters = [message.get_content().strip() for message in servers.sent]
        answers = [event["text"] for event in session.events("message") if event.get("question")]

    harness.show("A simulated patient", [("Answers", "Letters"), (answers, letters)])
    is_right = answers == QUESTION["choices"][1:2] and [each.lower() for each in letters] == [LETTER]
    is_right &= reading_s > LEAST_READING_S
    harness.finish({"right": is_right, "choices": len(wants), "taken_s": taken_s, "reading_s": reading_s})


if __name__ == "__main__":
    main()
