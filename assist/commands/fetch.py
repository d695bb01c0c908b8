"""`blinkspeak fetch`: download the language model and a natural voice."""

from argparse import Namespace

from assist.commands.arguments import Commands, add_command
from assist.profile.profile import Profile


def add(commands: Commands) -> None:
    parser = add_command(
        commands, "fetch", "download the language model and a natural voice", main, "--profile --json"
    )
    parser.add_argument("what", nargs="?", choices=("model", "voice"), help="default: both")
    parser.add_argument(
        "name", nargs="?", help="on Hugging Face; or a model's folder, or a voice's .onnx file"
    )


def main(args: Namespace) -> None:
    from assist.fetching.downloads import fetch

    fetch(Profile(args.profile), args.what, args.name, args.json)
