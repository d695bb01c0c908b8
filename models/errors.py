"""The refusal that this package raises."""


class ModelError(Exception):
    """A model or its training data cannot be used. The message names the cause and the mend."""
