"""Fits LDA, the dense net or any scikit-learn classifier. TensorFlow loads only for the net."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.special import logit
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from models.classifiers.examples import Examples, augment
from models.classifiers.network import Network, compress
from models.errors import ModelError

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


@dataclass(frozen=True)
class SklearnClassifier:
    """A researcher's own estimator, fitted to bin means in µV. It cannot be stored in a model file."""

    estimator: Any

    def log_odds(self, features_uv: np.ndarray) -> np.ndarray:
        """(...) log odds of an answer, for (..., features)."""
        rows_uv = features_uv.reshape(-1, features_uv.shape[-1])
        if hasattr(self.estimator, "predict_proba"):
            scores = _bounded_log_odds(self.estimator.predict_proba(rows_uv)[:, 1])
        elif hasattr(self.estimator, "decision_function"):
            scores = self.estimator.decision_function(rows_uv)
        else:
            scores = _bounded_log_odds(self.estimator.predict(rows_uv))
        return np.reshape(scores, features_uv.shape[:-1])


def _bounded_log_odds(chances: np.ndarray) -> np.ndarray:
    """Trees and neighbours give chances of exactly 0 and 1, whose odds would be infinite."""
    return logit(np.clip(np.asarray(chances, float), 1e-4, 1 - 1e-4))


def fit_sklearn(estimator: Any, examples: Examples, shift_s: float, seed: int) -> SklearnClassifier:
    """Fit a copy of `estimator` to the same balanced, varied examples as our own classifiers get."""
    examples.require_both_classes()
    features_uv, is_target = augment(examples, shift_s, np.random.default_rng(seed))
    return SklearnClassifier(clone(estimator).fit(features_uv, is_target.astype(int)))
