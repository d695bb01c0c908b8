"""Arrays in, numbers out: features, scorers and rules."""

__all__: list[str] = []
