"""The optional extras of pyproject.toml, and whether each is installed."""

from importlib.util import find_spec

MODULES = {
    "predict": ("torch", "transformers"),
    "voice": ("piper", "huggingface_hub"),
    "bids": ("mne_bids", "pybv"),
    "sleep": ("yasa", "pyriemann", "edfio"),
    "formats": ("arff", "pymatreader"),
}


def has_extra(name: str) -> bool:
    """Whether the libraries of this extra are installed. None is imported."""
    return all(map(find_spec, MODULES[name]))


def missing_extra(error: BaseException) -> str:
    """The extra for lack of which an import failed, or nothing if the error is of another kind."""
    module = (error.name or "").partition(".")[0] if isinstance(error, ModuleNotFoundError) else ""
    return next((name for name, modules in MODULES.items() if module in modules), "")
