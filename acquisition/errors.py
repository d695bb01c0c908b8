"""The refusals that this package raises."""


class SourceError(Exception):
    """A file or stream cannot be used. The message names the cause and the remedy."""


class DriverHung(SourceError):
    """A headset's driver does not return. Trying again helps only in a new process."""
