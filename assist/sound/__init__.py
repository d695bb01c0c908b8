"""The loudspeaker: speech, and the alarm's bell."""

__all__: list[str] = []
