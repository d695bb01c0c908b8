"""Fits LDA, the dense net or any scikit-learn classifier. TensorFlow loads only for the net."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from models.classifiers.examples import Examples, augment
from models.classifiers.network import Network, compress
from models.classifiers.own import OwnClassifier, SklearnClassifier, is_own, make_estimator
from models.errors import ModelError
from models.model import CLASSIFIERS

Curves = dict[str, list[float]]  # each of Keras's measures, pass by pass
PassCallback = Callable[[int, float], None]  # the pass just ended, and its validation loss

SHRINKAGE = 0.5  # the automatic estimate takes the varied copies for independent examples

# The dense net and its training are the original study's, unless a comment says otherwise.
HIDDEN_UNITS = (64, 32)
DROPOUT = 0.2
MAX_PASSES = 300
PATIENCE = 15  # passes without progress, after which training stops
HELD_PART = 5  # one example in so many is held back to judge that progress
MIN_PROGRESS = 1e-3  # ours: a smaller fall of the validation loss does not prolong training
BATCH = 32  # ours: the study's 4 suited its few dozen examples, and the varied copies are many more
BATCHES_PER_CALL = 64  # ours: for so small a net, a call into TensorFlow costs more than a batch


def _unfitted(features_uv: np.ndarray) -> Network:
    """A network without layers, which only standardises features like these."""
    compressed = compress(features_uv)
    return Network(compressed.mean(axis=0), compressed.std(axis=0) + 1e-6, ())  # A feature may be constant.


def fit_lda(examples: Examples, shift_s: float, seed: int) -> Network:
    """Shrinkage LDA, fitted to copies of the examples that are moved by up to `shift_s`."""
    examples.require_both_classes()
    features, labels = augment(examples, shift_s, np.random.default_rng(seed))
    scaler = _unfitted(features)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=SHRINKAGE).fit(scaler.inputs(features), labels)
    return Network(scaler.mean, scaler.scale, ((lda.coef_.T, lda.intercept_),))


def fit_plain_lda(examples: Examples) -> Network:
    """The original study's LDA: the SVD solver, on the bin means of the examples as they are."""
    examples.require_both_classes()
    features_uv = examples.preprocessing.bin_means(examples.epochs).astype(float)
    if len(features_uv) < 3 or not np.ptp(features_uv, axis=0).any():
        raise ModelError("The SVD solver needs three cues or more, with a signal. Add runs, or use lda.")
    lda = LinearDiscriminantAnalysis(solver="svd").fit(features_uv, examples.is_target)
    n_features = features_uv.shape[1]
    layers = ((lda.coef_.T, lda.intercept_),)
    return Network(np.zeros(n_features), np.ones(n_features), layers, compresses=False)


def require_keras() -> None:
    """Raise a `ModelError` unless the dense net can be trained. This does not load TensorFlow."""
    if not (find_spec("keras") and find_spec("tensorflow")):
        raise ModelError(
            "Training the dense net needs TensorFlow. Install Blinkspeak again with it, as in "
            'pip install ".[dense]", or use --classifier lda.'
        )


def load_keras() -> Any:
    """The `keras` module, set up to be quiet and to give the same result from the same seed."""
    require_keras()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # its sums come in no fixed order
    import keras
    import tensorflow

    tensorflow.config.experimental.enable_op_determinism()
    tensorflow.get_logger().setLevel("ERROR")
    return keras


def build_dense(n_features: int, seed: int) -> Any:
    """The untrained Keras net, compiled."""
    keras = load_keras()
    keras.backend.clear_session(free_memory=False)
    keras.utils.set_random_seed(seed)
    layers = [keras.Input((n_features,))]
    for units in HIDDEN_UNITS:
        layers.append(keras.layers.Dense(units, "relu"))
        layers.append(keras.layers.Dropout(DROPOUT))
    layers.append(keras.layers.Dense(1, "sigmoid"))
    net = keras.Sequential(layers)
    net.compile("rmsprop", "binary_crossentropy", metrics=["accuracy"], steps_per_execution=BATCHES_PER_CALL)
    return net


def export(net: Any, scaler: Network) -> Network:
    """A Keras net's weights with this scaler's standardisation, as a network that needs only NumPy."""
    arrays = [np.asarray(array, float) for array in net.get_weights()]
    return Network(scaler.mean, scaler.scale, tuple(zip(arrays[::2], arrays[1::2], strict=True)))


def _split(examples: Examples, rng: np.random.Generator) -> tuple[Examples, Examples]:
    """Hold a fifth of each class back before copies are made, so that none is on both sides."""
    held = np.zeros(len(examples.is_target), bool)
    for label in (False, True):
        members = rng.permutation(np.flatnonzero(examples.is_target == label))
        if len(members) < 2:
            raise ModelError("The dense net needs at least two cues of each class. Add runs, or use LDA.")
        held[members[: max(1, len(members) // HELD_PART)]] = True
    return examples[~held], examples[held]


def _batches(inputs: np.ndarray, labels: np.ndarray, size: int, seed: int) -> Any:
    """Shuffled anew in each pass. Given arrays, Keras tunes a pipeline for longer than a pass takes."""
    from tensorflow import data

    plain = data.Options()
    plain.autotune.enabled = False
    plain.experimental_optimization.apply_default_optimizations = False
    rows = data.Dataset.from_tensor_slices((inputs.astype(np.float32), labels.astype(np.float32)))
    return rows.shuffle(len(labels), seed).batch(size).with_options(plain)


def fit_dense(
    examples: Examples, shift_s: float, seed: int, progress: PassCallback
) -> tuple[Network, Curves]:
    """The dense net, fitted to copies that are moved by up to `shift_s`, and its learning curves."""
    examples.require_both_classes()
    rng = np.random.default_rng(seed)
    training, validation = _split(examples, rng)
    features, labels = augment(training, shift_s, rng)
    held, held_labels = augment(validation, shift_s, rng)
    scaler = _unfitted(features)
    net = build_dense(features.shape[1], seed)
    callbacks = load_keras().callbacks
    history = net.fit(
        _batches(scaler.inputs(features), labels, BATCH, seed),
        validation_data=_batches(scaler.inputs(held), held_labels, len(held), seed),
        shuffle=False,
        epochs=MAX_PASSES,
        verbose=0,
        callbacks=[
            callbacks.EarlyStopping(patience=PATIENCE, min_delta=MIN_PROGRESS, restore_best_weights=True),
            callbacks.LambdaCallback(on_epoch_end=lambda done, logs: progress(done + 1, logs["val_loss"])),
        ],
    )
    return export(net, scaler), {name: [float(v) for v in values] for name, values in history.history.items()}


def fit_sklearn(
    estimator: Any, examples: Examples, shift_s: float, seed: int, as_epochs: bool = False
) -> SklearnClassifier:
    """Fit a copy of `estimator` to the same balanced, varied examples as our own classifiers get."""
    examples.require_both_classes()
    inputs_uv, is_target = augment(examples, shift_s, np.random.default_rng(seed), as_epochs)
    return SklearnClassifier(type(estimator).__name__, estimator, inputs_uv, is_target, seed)


def fit_own(name: str, examples: Examples, shift_s: float, seed: int) -> OwnClassifier:
    """The same for the classifier of epochs that MODULE:FUNCTION gives, which a model file can hold."""
    examples.require_both_classes()
    epochs_uv, is_target = augment(examples, shift_s, np.random.default_rng(seed), as_epochs=True)
    return OwnClassifier(name, epochs_uv.astype(np.float32), is_target, seed).fitted()


def classifier_named(name: str) -> str:
    """The name as a `Trainer` takes it. Raises a `ModelError` at once unless it can be trained."""
    if is_own(name):
        make_estimator(name)
    elif name not in CLASSIFIERS:
        raise ModelError(
            f"There is no classifier {name!r}. Give one of {', '.join(CLASSIFIERS)}, or MODULE:FUNCTION, "
            "such as mine:make for the function make in mine.py."
        )
    elif name == "dense":
        require_keras()
    return name
