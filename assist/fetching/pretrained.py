"""Language models and voices. Only `fetch_…` use the network; a session takes what is on the disk."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from assist.errors import UsageError, require_extra
from assist.settings import Settings
from stimulus.language import ENGLISH, Language

DEFAULT_MODEL = "HuggingFaceTB/SmolLM2-135M"
VOICES_REPOSITORY = "rhasspy/piper-voices"
_MODEL_FILES = ["*.json", "*.txt", "*.model", "*.safetensors"]  # A pickle could run code.

OnProgress = Callable[[float], None]  # It takes the share of the bytes that have arrived, from 0 to 1.


@contextmanager
def _hub(name: str) -> Iterator[None]:
    """Turn any failure of Hugging Face's client into a refusal."""
    try:
        yield
    except Exception as error:  # The client's kinds of failure differ from version to version.
        reason = str(error).strip().split("\n")[0]
        raise UsageError(
            f"{name} cannot be fetched ({reason}). Check its name, the connection and the free space.",
            cause="download_failed",
        ) from error


def _download(repository: str, files: Sequence[Any], on_progress: OnProgress | None) -> None:
    """Fetch the `files` of a dry run, in their order. Without `on_progress`, Hugging Face draws its bars."""
    from huggingface_hub import hf_hub_download
    from tqdm import tqdm

    sizes_bytes = [file.file_size if file.will_download else 0 for file in files]
    done_bytes = 0
    reported = 0.0

    def report(arrived_bytes: int) -> None:
        nonlocal reported
        share = round(min(arrived_bytes / max(sum(sizes_bytes), 1), 1), 2)
        # A file may have one bar for what has arrived and one for what is written. The further counts.
        if on_progress and share > reported:
            reported = share
            on_progress(share)

    class ReportingBar(tqdm):
        def display(self, *_: object, **__: object) -> None:
            report(done_bytes + self.n)

    # A file that an earlier revision has brought is only linked into this one.
    for file, size_bytes in zip(files, sizes_bytes, strict=True):
        hf_hub_download(repository, file.filename, tqdm_class=ReportingBar if on_progress else None)
        done_bytes += size_bytes
        report(done_bytes)


def _fetched(name: str, repository: str, files_in: Callable[[Path], list[Path]]) -> Path:
    """The revision in Hugging Face's cache that has all the files, and got them last.

    The client itself looks only in the revision that it saw last, and any download moves that on, even one
    that fails or is of another voice.
    """
    from huggingface_hub.constants import HF_HUB_CACHE

    fetched_at = {}
    for revision in Path(HF_HUB_CACHE, "--".join(["models", *repository.split("/")])).glob("snapshots/*"):
        files = files_in(revision)
        if all(file.is_file() for file in files):
            fetched_at[revision] = max(file.lstat().st_mtime for file in files)
    if not fetched_at:
        raise UsageError(f"{name} has not been fetched. Run `blinkspeak fetch`.", cause="not_downloaded")
    return max(fetched_at, key=fetched_at.__getitem__)


def _model_files(folder: Path) -> list[Path]:
    """Those that show a model to be whole, since its weights are fetched last. They may be in parts."""
    try:
        weights = json.loads((folder / "model.safetensors.index.json").read_bytes())["weight_map"].values()
    except (OSError, ValueError, KeyError):
        weights = ["model.safetensors"]
    return [folder / name for name in {"config.json", *weights}]


def fetch_model(name: str, download: bool = True, on_progress: OnProgress | None = None) -> Path:
    """The folder of a language model: `name` itself, or Hugging Face's copy on this computer."""
    require_extra("predict")
    from huggingface_hub import snapshot_download

    folder = Path(name)
    if not folder.is_dir():
        if not download:
            return _fetched(name, name, _model_files)
        with _hub(name):
            wanted = {"allow_patterns": _MODEL_FILES, "ignore_patterns": ["*/*"]}
            files = snapshot_download(name, dry_run=True, **wanted)
            files.sort(key=lambda file: file.filename.endswith(".safetensors"))
            _download(name, files, on_progress)
            folder = Path(snapshot_download(name, **wanted))
    if not all(file.is_file() for file in _model_files(folder)):
        raise UsageError(
            f"{name} has no config.json and .safetensors weights. Fetch it again, or name another.",
            cause="not_downloaded",
        )
    return folder


def usual_voice(code: str) -> str:
    """The name of the first Piper voice in the file of the language `code`."""
    voices = list(Language(code).voices)
    if not voices:
        raise UsageError(f"No voice is listed for the language {code}. Give the name of a Piper voice.")
    return voices[0]


def fetch_voice(name: str, download: bool = True, on_progress: OnProgress | None = None) -> Path:
    """The .onnx file of a Piper voice: `name` itself, or Hugging Face's copy on this computer."""
    require_extra("voice")
    from huggingface_hub import hf_hub_download

    if name.lower().endswith(".onnx"):
        if not (Path(name).is_file() and Path(f"{name}.json").is_file()):
            raise UsageError(
                f"A voice is two files, {name} and {name}.json. Put both there.", cause="not_downloaded"
            )
        return Path(name)
    parts = re.fullmatch(r"(?P<locale>(?P<language>[a-z]+)_[A-Z]+)-(?P<speaker>\w+)-(?P<quality>\w+)", name)
    if not parts:
        raise UsageError(
            f"{name!r} is no Piper voice. Give a name such as {usual_voice(ENGLISH)}, or an .onnx file.",
            cause="not_downloaded",
        )
    stem = "/".join([*parts.group("language", "locale", "speaker", "quality"), name])
    files = (f"{stem}.onnx.json", f"{stem}.onnx")
    if download:
        with _hub(name):
            planned = [hf_hub_download(VOICES_REPOSITORY, file, dry_run=True) for file in files]
            _download(VOICES_REPOSITORY, planned, on_progress)
    return _fetched(name, VOICES_REPOSITORY, lambda revision: [revision / file for file in files]) / files[1]


def absolute(name: str, folder: Path) -> str:
    """The whole path, if this is a file or folder in the profile or the working folder; else the name."""
    for path in (folder / name, Path(name)):
        if name and path.exists():
            # A link is not followed, since those in Hugging Face's cache lead to files with no ending.
            return str(path.absolute())
    return name


def voice_of(settings: Settings, folder: Path, warn: Callable[[str], None]) -> Path | None:
    """The file of the chosen voice, if one is chosen and is here."""
    try:
        return fetch_voice(absolute(settings.voice, folder), download=False) if settings.voice else None
    except UsageError as error:
        warn(f"The plain voice speaks. {error}")
        return None
