"""Where cues are shown: a PsychoPy window, a terminal, or nowhere."""

__all__: list[str] = []
