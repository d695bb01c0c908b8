"""The errors that this package raises."""


class BoardError(Exception):
    """A board or language cannot be used. The message names the cause and what to do."""


class ScreenError(Exception):
    """The window cannot be opened."""
