"""A model, as the Python interface gives it."""

from assist.profile.atomic_write import write_atomically
from blinkspeak import BlinkspeakError
from blinkspeak.boundary import PathLike, as_path, refusals
from models import model as stored
from models.classifiers.own import own_random_state


class Model:
    """What `train` and `load` give, and `replay` takes."""

    def __init__(self, fitted: stored.Model) -> None:
        self._fitted = fitted

    @property
    def classifier(self) -> str:
        """`lda`, `lda-svd`, `dense`, `blink`, or the name of your own."""
        return self._fitted.classifier

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it was trained on."""
        return self._fitted.channels

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the file that `load` and the commands' `--model` read. It is never a pickle."""
        file = as_path(path, "path")
        with refusals():
            if file.is_dir():
                raise BlinkspeakError(f"{file} is a folder. Give the name of a file to write.")
            if file.exists() and not overwrite:
                raise BlinkspeakError(f"{file} exists already. Choose another name, or give overwrite=True.")
            write_atomically(file, self._fitted.to_bytes())

    def __repr__(self) -> str:
        return f"<Model: {self.classifier}, on {', '.join(self.channels) or 'any channels'}>"


def load(path: PathLike, classifier: str = "") -> Model:
    """The model in a file, or in a calibration's or a profile's folder.

    One of MODULE:FUNCTION is refused unless `classifier` is that name, so that no file runs code by itself.
    """
    file = as_path(path, "The model")
    with refusals(), own_random_state():
        model = stored.load_model(file / "model" if (file / "model").is_file() else file)
        return Model(model.allowing(classifier))


def fitted_of(model: Model | PathLike) -> stored.Model:
    """What the engine takes, of a model or of its path."""
    return (model if isinstance(model, Model) else load(model))._fitted
