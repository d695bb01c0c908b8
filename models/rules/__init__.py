"""Rules turn scores into a selection, or into none."""

__all__: list[str] = []
