"""The refusal that this package raises."""


class UsageError(Exception):
    """An option, setting or list cannot be used. The message names the cause and the mend."""


class SessionError(Exception):
    """A command could not finish, through no fault of its input."""
