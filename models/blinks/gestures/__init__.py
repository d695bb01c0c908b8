"""The gestures that wake the screen and call the carer, quick and slow."""

__all__: list[str] = []
