"""`blinkspeak label`: open the labelling page, or export its labels."""

import hashlib
import secrets
import time
import webbrowser
from argparse import Namespace
from dataclasses import replace

from assist.commands.options import Options
from assist.console import say
from assist.errors import UsageError
from assist.profile.atomic import write_atomically
from assist.study.labelling.exports import EXPORTS
from assist.study.labelling.page import LabellingPage
from assist.study.labelling.work import Saved, Work, load_saved
from assist.web import server

PORT = 8660


def _open(options: Options) -> Work:
    args, recording = options.args, options.args.recording.resolve()
    path = args.out
    if not path:
        assert options.profile
        tag = hashlib.sha256(bytes(recording)).hexdigest()[:6]
        path = options.profile.folder / "labels" / f"{recording.stem}-{tag}.json"
    length_s = 0.0 if args.adaptive else args.segment
    if not path.exists():
        cut = (1.0 if length_s is None else length_s, options.settings.channels, args.channel or [])
        return Work(Saved(str(recording), *cut, classes=args.classes or []), path)
    saved = load_saved(path)
    same = saved.recording.replace("\\", "/").rpartition("/")[2] == recording.name
    if not same or length_s not in (None, saved.length_s) or args.channel not in (None, saved.channels):
        raise UsageError(
            f"{path} holds labels of another recording, other segments or other channels. "
            "Give --out a new file."
        )
    say(f"Resuming, with {len(saved.labels)} labels.")
    return Work(
        replace(saved, recording=str(recording), classes=[*saved.classes, *(args.classes or [])]), path
    )


def main(args: Namespace) -> None:
    options = Options(args, live=not args.out)
    if any(path.suffix.lower() not in EXPORTS for path in args.export):
        raise UsageError(
            "Give --export a name that ends in .csv, .arff or, for MNE's annotations, -annot.fif."
        )
    if args.out and args.out.suffix.lower() != ".json":
        raise UsageError("Give --out a name that ends in .json, by which train knows a file of labels.")
    options.may_write(*args.export)
    say(f"Reading {args.recording}")
    work = _open(options)
    for path in args.export:
        write_atomically(path, EXPORTS[path.suffix.lower()](work))
        say(f"Wrote {path}")
    if args.export:
        return
    work.save()
    with server.serve(LabellingPage(work).routes, secrets.token_urlsafe(18), PORT) as address:
        say(f"Each label is saved to {work.path}\nThe labelling page, until Ctrl-C: {address}")
        if not args.headless:
            webbrowser.open(address)
        while True:
            time.sleep(1)
