"""What a selection leads to: words, another board, a call, or something in the room."""

__all__: list[str] = []
