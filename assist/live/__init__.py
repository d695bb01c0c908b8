"""A live session: the engine between a stream and a screen."""

__all__: list[str] = []
