"""A profile's model, those before it, and what each has learnt in use."""

import errno
import hashlib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from assist.console import say
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import Profile, unused
from assist.profile.stored_files import read_stored
from models.errors import ModelError
from models.model import Model, load_model

# This process had to begin without these files, so what it learns is less than they hold.
_unread: set[Path] = set()


def installed(profile: Profile) -> Model:
    """The patient's model, or the calibration-free detector."""
    return load_model(profile.model_path) if profile.model_path.exists() else Model()


def install(profile: Profile, model: Model) -> None:
    """Make this the patient's model. The one before it is kept, under its date."""
    path = profile.model_path
    if path.exists():
        stamp = datetime.fromtimestamp(path.stat().st_mtime).strftime("%Y-%m-%d_%H%M%S")
        write_atomically(unused(profile.folder / "earlier-models" / stamp), path.read_bytes())
    write_atomically(path, model.to_bytes())


def learnt_path(profile: Profile, model: Model) -> Path:
    """Where `model` is kept with what it has learnt in use. The original is never changed."""
    # The version is fixed, so that a new format does not lose what was learnt under the last one.
    digest = hashlib.sha256(model.to_bytes(version=3)).hexdigest()
    return profile.folder / "learnt" / f"{digest[:16]}.model"


def with_learning(profile: Profile, model: Model) -> Model:
    """`model` as it stood at the end of its last session."""
    path = learnt_path(profile, model)
    _unread.discard(path)
    try:
        learnt = _learnt(path) or _learnt_by_earlier_release(path.parent, model)
        return replace(model, person=learnt.person) if learnt else model
    except OSError as error:
        _unread.add(path)
        say(
            f"Warning: what was learnt in use ({error.filename or path}) cannot be read ({error.strerror}). "
            "It is kept for the next start, and this one goes without it."
        )
    except ModelError:
        _warn_of_damage(path)
    return model


def _warn_of_damage(path: Path) -> None:
    say(f"Warning: what was learnt in use ({path}) is damaged, so learning starts again.")


def _learnt_by_earlier_release(folder: Path, model: Model) -> Model | None:
    """Those releases named a file by the hash of an older format, with no suffix. So its content must tell.

    Use changes only the person, and never their gestures or their calibrated pace.
    """
    for path in sorted(folder.glob("[0-9a-f]" * 16), key=lambda path: path.stat().st_mtime, reverse=True):
        try:
            learnt = _learnt(path) or model
        except ModelError:
            _warn_of_damage(path)
            continue
        if (learnt.person.gestures, learnt.person.pace_s) != (model.person.gestures, model.person.pace_s):
            continue
        if replace(learnt, person=model.person, answer_at_s=model.answer_at_s).to_bytes() == model.to_bytes():
            return learnt
    return None


def _learnt(path: Path) -> Model | None:
    """Raises OSError if the disk is at fault, and ModelError if the file is."""
    try:
        return None if read_stored(path) is None else load_model(path)
    except ModelError as error:
        cause = error.__cause__
        if isinstance(cause, OSError) and cause.errno != errno.EINVAL:  # That is a damaged zip's wild seek.
            raise cause from None
        raise


def keep_learning(path: Path, data: bytes) -> None:
    """Store a model at its `learnt_path`, unless what is there could not be read."""
    if path not in _unread:
        write_atomically(path, data)
