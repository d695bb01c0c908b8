"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any


def _number(kind: type, least: float, most: float = 1e9) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if least <= (value := kind(text.replace(",", "."))) <= most:
                return value
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not a {'whole ' * (kind is int)}number of at least {least:g}")

    return parse


_COUNT, _SECONDS = _number(int, 1), _number(float, 0)
_OPTIONS: dict[str, dict[str, Any]] = {
    "recording": {"type": Path, "help": "a .vhdr, .edf, .bdf, .fif, .xdf or OpenBCI .txt file, or a folder"},
    "runs": {
        "type": Path,
        "nargs": "+",
        "help": "calibration folders, CSV lists of recording,paradigm,target, or for train files of labels",
    },
    "--stream": {"metavar": "NAME", "help": "the EEG stream's name or id (default: the only one)"},
    "--markers": {"metavar": "NAME", "help": "follow the cues of another program's marker stream"},
    "--cues": {"metavar": "N", "type": _COUNT, "help": "with --markers, vote after every N cues"},
    "--selections": {"metavar": "N", "type": _COUNT, "help": "stop after N selections"},
    "--duration": {"metavar": "S", "type": _number(float, 0.001), "help": "stop after S seconds"},
    "--want": {
        "metavar": "ITEM",
        "nargs": "+",
        "action": "extend",
        "help": "what the simulated patient asks for",
    },
    "--seed": {
        "metavar": "N",
        "type": _number(int, 0, 2**32 - 1),
        "default": 0,
        "help": "of the random numbers",
    },
    "--paradigm": {"choices": ("single", "matrix"), "help": "pictures one at a time, or rows and columns"},
    "--rule": {"choices": ("adaptive", "vote"), "help": "how scores become a selection"},
    "--pace": {
        "metavar": "S",
        "dest": "pace_s",
        "type": _SECONDS,
        "help": "seconds from cue to cue, 0.35 or more",
    },
    "--repetitions": {"metavar": "N", "type": _COUNT, "help": "of each cue, in a vote"},
    "--preset": {"choices": ("study",), "help": "the original study's vote, pace and repetitions"},
    "--rest-after": {
        "metavar": "S",
        "dest": "rest_after_s",
        "type": _SECONDS,
        "help": "rest after so long without a choice; 0 means never",
    },
    "--page-lan": {
        "action": "store_true",
        "default": None,
        "help": "let phones on this network open the carer's page",
    },
    "board": {"nargs": "?", "help": "a board that ships, or a .toml, .obf or .obz file"},
    "step": {"choices": ("install", "remove", "show")},
    "scored": {
        "type": Path,
        "nargs": "+",
        "help": "a CSV list of recording,hypnogram[,person], or such pairs",
    },
    "--channel": {
        "metavar": "NAME",
        "action": "append",
        "help": "an EEG channel to use (default: the best one)",
    },
    "--codes": {
        "choices": ("aasm", "rk", "dreams"),
        "default": "",
        "help": "how a hypnogram's numbers count",
    },
    "--method": {"help": "context-yasa (default), context, svm, network, knn-DISTANCE or kmeans-DISTANCE"},
    "--methods": {
        "metavar": "METHOD",
        "nargs": "+",
        "help": "only these (default: all, with yasa and always-N2)",
    },
    "--repeats": {"metavar": "N", "type": _COUNT, "default": 20, "help": "of the split within each person"},
    "--csv": {"metavar": "FILE", "type": Path, "help": "write the stages as CSV"},
    "--edf": {"metavar": "FILE", "type": Path, "help": "write the stages as EDF+ annotations"},
    "--segment": {
        "metavar": "S",
        "type": _number(float, 0.3, 600),
        "help": "the length of a segment (default: 1)",
    },
    "--adaptive": {"action": "store_true", "help": "cut where the signal changes"},
    "--classes": {"metavar": "NAME", "nargs": "+", "help": "default: normal blink movement"},
    "--export": {
        "metavar": "FILE",
        "type": Path,
        "nargs": "+",
        "default": [],
        "help": "write .csv, .arff or -annot.fif, and end",
    },
    "--artefacts": {
        "metavar": "CLASS",
        "nargs": "+",
        "default": [],
        "help": "default: all but normal, blinks and sleep stages",
    },
    "--install": {"action": "store_true", "help": "make it the profile's model; the one before is kept"},
    "--practice": {"action": "store_true", "help": "a slow start: nothing is spoken, done or recorded"},
    "--caution": {"metavar": "1-5", "type": _SECONDS, "help": "1 is quickest, 5 is surest (default: 3)"},
    "--classifier": {"choices": ("lda", "dense", "blink"), "default": "blink", "help": "the scorer to fit"},
    "--reference": {
        "metavar": "SITE",
        "default": "unknown",
        "help": "the reference electrode, noted in the model",
    },
    "--model": {"type": Path, "help": "default: the recording's or the profile's, else the blink detector"},
    "--board": {
        "metavar": "NAME|FILE",
        "help": "needs (default), yes-no, bedside, or a .toml, .obf or .obz file",
    },
    "--language": {"metavar": "CODE", "help": "en (default) or cs"},
    "--channels": {"metavar": "Fp1=1,Fp2=2", "help": "which channel is which, by position or label"},
    "--profile": {"metavar": "DIR", "type": Path, "help": "one patient's settings, model and recordings"},
    "--out": {
        "metavar": "DIR",
        "type": Path,
        "help": "this recording's folder (default: a new one in the profile)",
    },
    "--report": {"metavar": "FILE", "type": Path, "help": "write one HTML report, with plots"},
    "--force": {"action": "store_true", "help": "replace output files that exist"},
    "--name": {"default": "blinkspeak-replay", "help": "of the stream; its cues go to NAME-markers"},
    "--speed": {"metavar": "X", "type": _number(float, 0.01), "default": 1.0, "help": "play X times as fast"},
    "--wait": {
        "metavar": "S",
        "type": _SECONDS,
        "default": 20.0,
        "help": "wait so long for a listener (default: 20)",
    },
    "--lan": {"action": "store_true", "help": "look for streams on the network too"},
    "--headless": {"action": "store_true", "help": "no window and no sound"},
    "--windowed": {
        "dest": "fullscreen",
        "action": "store_false",
        "default": None,
        "help": "do not fill the screen",
    },
    "--json": {"action": "store_true", "help": "print events, one JSON object a line, and nothing else"},
}
_SHARED = "--channels --profile --json"
_SCREEN = "--board --language --paradigm --pace --out --headless --windowed --lan"
_SESSION = (
    "--selections --duration --rule --repetitions --preset --caution --rest-after "
    "--page-lan --practice "
    f"--model {_SCREEN}"
)
_COMMANDS = {
    "demo": ("a whole live session, with a simulated patient", f"--want --seed {_SESSION}"),
    "run": ("a patient's session", f"--stream --markers --cues {_SESSION}"),
    "calibrate": (
        "learn a patient's blinks, in under two minutes",
        f"--stream --classifier --reference --seed --report --force {_SCREEN}",
    ),
    "train": (
        "fit a model to runs with known targets",
        "runs --artefacts --install --classifier --reference --seed --board --paradigm --report --force",
    ),
    "evaluate": ("score a model against known targets", "runs --model --board --paradigm --report --force"),
    "replay": (
        "decode a recording",
        "recording --model --rule --caution --board --paradigm --report --force",
    ),
    "stream": ("play a recording over LSL", "recording --name --speed --wait --lan"),
    "check": (
        "say what a source holds, and how good each electrode is",
        "--stream --duration --language --lan",
    ),
    "board": ("list a board, or write it as Open Board Format", "board --language --force"),
    "service": ("start the session at login, and again after a crash", "step --lan --force"),
    "label": (
        "label a recording in a browser",
        "recording --segment --adaptive --classes --channel --export --headless --force",
    ),
    "blinks": ("list a recording's blinks", "recording --model"),
}


def _add(group: Any, name: str, summary: str, options: str) -> ArgumentParser:
    parser: ArgumentParser = group.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    for option in f"{options} {_SHARED}".split():
        parser.add_argument(option, **_OPTIONS[option])
    return parser


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="blinkspeak", description="A voice for a person who can move only their eyelids."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('blinkspeak')}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {name: _add(group, name, *entry) for name, entry in _COMMANDS.items()}
    commands["demo"].set_defaults(markers=None)
    commands["check"].add_argument("recording", nargs="?", **_OPTIONS["recording"])
    commands["board"].add_argument("--out", metavar="FILE", type=Path, help="the .obz or .obf file to write")
    sleep = group.add_parser("sleep", help="stage a night's sleep").add_subparsers(dest="task", required=True)
    _add(
        sleep, "stage", "score a night in 30 s epochs", "recording --channel --report --csv --edf --force"
    ).add_argument("--model", type=Path, help="from sleep train (default: YASA's pretrained stager)")
    _add(
        sleep, "train", "fit a stager to scored nights", "scored --method --channel --codes --seed --force"
    ).add_argument("--out", metavar="MODEL", type=Path, required=True, help="the model file to write")
    _add(
        sleep,
        "compare",
        "compare the methods",
        "scored --methods --channel --codes --repeats --seed --report --force",
    )
    commands["label"].add_argument(
        "--out", metavar="FILE.json", type=Path, help="the labels (default: in the profile)"
    )
    commands["run"].set_defaults(seed=None)
    commands["train"].add_argument("--out", metavar="MODEL", type=Path, help="the model file to write")
    return parser
