"""The application. Its public surface is its commands, events and files, not its Python names."""

__all__: list[str] = []
