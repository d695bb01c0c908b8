"""The refusal that this package raises."""


class SourceError(Exception):
    """A file or stream cannot be used. The message names the cause and the mend."""
