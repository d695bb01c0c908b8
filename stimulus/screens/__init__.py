"""Where cues are shown: a PsychoPy window, a terminal, or nowhere."""
