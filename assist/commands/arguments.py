"""The arguments that several commands take, and their way into the program."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assist.console import Console
from assist.messages import Request
from assist.profile.profile import Profile
from assist.settings import Settings, typed_number
from stimulus.language import available

if TYPE_CHECKING:
    from assist.profile.options import Options
    from assist.study.training.tasks import Recipe
    from models.features import Preprocessing

Commands = Any  # This is what add_subparsers() gives, whose type argparse keeps private.


def number(kind: type, least: float, most: float = 1e9) -> Callable[[str], Any]:
    """A parser for argparse, of an int or a float within these limits. It takes a decimal comma too."""
    wanted = "whole number" if kind is int else "number"
    limits = f"from {least:g} to {most:g}" if most < 1e9 else f"of at least {least:g}"

    def parse(text: str) -> Any:
        try:
            value = typed_number(text)
        except ValueError as error:
            raise ArgumentTypeError(f"{text!r}: {error}") from error
        if least <= value <= most and kind(value) == value:
            return kind(value)
        raise ArgumentTypeError(f"{text!r} is not a {wanted} {limits}")

    return parse


def _pair(text: str) -> tuple[float, float]:
    """A parser for argparse, of two numbers. With a semicolon between them, they may have decimal commas."""
    try:
        first, second = map(typed_number, text.split(";" if ";" in text else ","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not two numbers with a comma between, as in 0.1,0.8") from None
    return first, second


COUNT = number(int, 1)
SECONDS = number(float, 0)
# For a command that reads EEG, one that shows cues, and one that runs a whole session.
EEG_OPTIONS = "--channels --profile --json"
SCREEN_OPTIONS = "--board --language --paradigm --pace --out --headless --windowed --lan"
METHOD_OPTIONS = "--window --bin-ms --band --pick"  # For one that trains.
SESSION_OPTIONS = (
    "--selections --duration --rule --repetitions --preset --caution --rest-after "
    f"--page-lan --practice --model --classifier {SCREEN_OPTIONS}"
)
# These are the keywords of add_argument() for each. An option whose `dest` is the name of a setting
# overrules that setting, so its default must be None.
_SHARED: dict[str, dict[str, Any]] = {
    "recording": {
        "type": Path,
        "help": "a .vhdr, .edf, .bdf, .fif, .xdf, .set, .txt or .csv file, or a folder",
    },
    "runs": {
        "type": Path,
        "nargs": "+",
        "help": "calibration folders, or CSV lists of recording,paradigm,target; train takes labels too",
    },
    "--stream": {
        "metavar": "NAME",
        "help": "the EEG stream's name, id or NAME@COMPUTER (default: the profile's, or the only one)",
    },
    "--headset": {
        "metavar": "NAME",
        "help": "read a headset directly: muse-2, muse-s, cyton, ganglion, synthetic …",
    },
    "--selections": {"metavar": "N", "type": COUNT, "help": "stop after N selections"},
    "--duration": {"metavar": "S", "type": number(float, 0.001), "help": "stop after S seconds"},
    "--seed": {
        "metavar": "N",
        "type": number(int, 0, 2**32 - 1),
        "default": 0,
        "help": "of the random numbers",
    },
    "--paradigm": {"choices": ("single", "matrix"), "help": "pictures one at a time, or rows and columns"},
    "--rule": {"choices": ("adaptive", "vote"), "help": "how scores become a selection"},
    "--pace": {
        "metavar": "S",
        "dest": "pace_s",
        "type": SECONDS,
        "help": "seconds from cue to cue, 0.35 or more",
    },
    "--repetitions": {"metavar": "N", "type": COUNT, "help": "of each cue, in a vote"},
    "--preset": {"choices": ("study",), "help": "the original study's vote, pace and repetitions"},
    "--rest-after": {
        "metavar": "S",
        "dest": "rest_after_s",
        "type": SECONDS,
        "help": "rest after so long without a choice; 0 means never",
    },
    "--page-lan": {
        "action": "store_true",
        "default": None,
        "help": "let phones on this network open the carer's page",
    },
    "--channel": {
        "metavar": "NAME",
        "action": "append",
        "help": "an EEG channel to use; may be repeated (default: those that suit the job best)",
    },
    "--practice": {"action": "store_true", "help": "a slow start: nothing is spoken, done or recorded"},
    "--caution": {"metavar": "1-5", "type": SECONDS, "help": "1 is quickest, 5 is surest (default: 3)"},
    "--classifier": {
        "metavar": "NAME",
        "help": "the scorer to fit: blink (default), lda, lda-svd, dense, or your own MODULE:FUNCTION, "
        "which must be named again wherever its model is used",
    },
    "--window": {
        "metavar": "START,END",
        "dest": "window_s",
        "type": _pair,
        "help": "the classifier's epoch, in seconds from the cue (default: --window=-0.1,1.0)",
    },
    "--bin-ms": {"metavar": "MS", "type": number(float, 0), "help": "the length of a bin (default: 50)"},
    "--band": {
        "metavar": "LOW,HIGH",
        "dest": "band_hz",
        "type": _pair,
        "help": "the classifier's filter, in Hz (default: 0.1,30)",
    },
    "--pick": {"metavar": "Fp1,Fp2", "help": "the classifier's channels (default: the standard five)"},
    "--cue-codes": {
        "metavar": "LIST",
        "help": "the markers for the cue codes 1, 2, … in order: 101-109, 0-8, or door,window,…",
    },
    "--reference": {
        "metavar": "SITE",
        "default": "unknown",
        "help": "the reference electrode, to be noted",
    },
    "--model": {"type": Path, "help": "default: the recording's or the profile's, else the blink detector"},
    "--board": {
        "metavar": "NAME|FILE",
        "help": "needs (default), yes-no, bedside, or a .toml, .obf or .obz file",
    },
    "--language": {"metavar": "CODE", "help": f"one of {', '.join(available())} (default en)"},
    "--channels": {"metavar": "Fp1=1,Fp2=2", "help": "which channel is which, by position or label"},
    "--profile": {"metavar": "DIR", "type": Path, "help": "one patient's settings, model and recordings"},
    "--out": {
        "metavar": "DIR",
        "type": Path,
        "help": "this recording's folder (default: a new one in the profile)",
    },
    "--report": {"metavar": "FILE", "type": Path, "help": "write one HTML report, with plots"},
    "--port": {
        "metavar": "N",
        "type": number(int, 0, 65535),
        "default": 0,
        "help": "serve the page on this port (default: the usual one, or any that is free)",
    },
    "--force": {"action": "store_true", "help": "replace output files that exist"},
    "--lan": {"action": "store_true", "help": "look for streams on the network too"},
    "--publish-markers": {
        "action": "store_true",
        "default": None,
        "help": "send all events over LSL, where anyone who can reach this computer can read them",
    },
    "--headless": {"action": "store_true", "help": "no window and no sound"},
    "--windowed": {
        "dest": "fullscreen",
        "action": "store_false",
        "default": None,
        "help": "do not fill the screen",
    },
    "--json": {"action": "store_true", "help": "print events, one JSON object a line, and nothing else"},
}


def add_command(
    commands: Commands, name: str, summary: str, main: Callable[[Namespace], None], shared: str
) -> ArgumentParser:
    """Add a command that `main` runs, and give its parser, for arguments of its own.

    `shared` names keys of `_SHARED`, with spaces between them. A positional one that ends in "?" may be
    left out.
    """
    parser: ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(main=main)
    for option in shared.split():
        argument = option.removesuffix("?")
        keywords = dict(_SHARED[argument])
        if option.endswith("?"):
            keywords["nargs"] = "?"
        parser.add_argument(argument, **keywords)
    return parser


def given_settings(args: Namespace) -> dict[str, object]:
    """The options that overrule a setting of the same name."""
    values = {spec.name: getattr(args, spec.name, None) for spec in fields(Settings)}
    if isinstance(classifiers := values["classifier"], list):  # Only a single one can be a model's.
        values["classifier"] = classifiers[0] if len(classifiers) == 1 else None
    return {name: value for name, value in values.items() if value is not None}


def preprocessing_from(args: Namespace) -> "Preprocessing":
    """What the options in `METHOD_OPTIONS` ask for. An impossible value is refused."""
    from acquisition.montage import standard_name
    from models.features import Preprocessing

    values = {"window_s": args.window_s, "bin_ms": args.bin_ms, "band_hz": args.band_hz}
    if args.pick is not None:
        values["picks"] = tuple(standard_name(name.strip()) for name in args.pick.split(","))
    return Preprocessing(**{name: value for name, value in values.items() if value is not None})


def recipe_from(args: Namespace, options: "Options") -> "Recipe":
    """How `train` or `calibrate` is asked to make its model."""
    from assist.study.training.tasks import Recipe
    from models.features import STUDY

    classifier = options.settings.classifier or "blink"
    preprocessing = preprocessing_from(args)
    if classifier == "blink" and preprocessing != STUDY:
        options.console.warn(
            "--window, --bin-ms, --band and --pick do not apply to the blink detector. "
            "To use them, add a classifier, as in --classifier lda."
        )
    return Recipe(classifier, args.seed, args.reference, args.report, preprocessing)


def request_from(args: Namespace, profile: Profile) -> Request:
    """The session that the options in `SESSION_OPTIONS` ask for."""
    return Request(
        profile.folder,
        given_settings(args),
        "none" if args.headless else "window",
        model=args.model,
        out=args.out,
        selections=args.selections,
        duration_s=args.duration,
        practice=args.practice,
        lan=args.lan,
    )


def options_from(args: Namespace, needs_profile: bool = False) -> "Options":
    """The profile, settings, model and console that the arguments ask for.

    Unless a command needs a profile, it uses one only if that is named.
    """
    from assist.profile.options import Options

    profile = Profile(args.profile) if needs_profile or args.profile else None
    model_path = getattr(args, "model", None)
    force = getattr(args, "force", False)
    console = Console(getattr(args, "json", False))
    cue_codes = getattr(args, "cue_codes", None) or ""
    return Options(profile, given_settings(args), console, model_path, force, cue_codes)
