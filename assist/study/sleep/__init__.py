"""Nights and hypnograms on disk."""

__all__: list[str] = []
