"""One patient's settings, model and recordings."""

__all__: list[str] = []
