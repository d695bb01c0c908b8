"""Sleep staging. Nothing here is loaded in a live session."""

__all__: list[str] = []
