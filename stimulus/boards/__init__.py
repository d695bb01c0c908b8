"""Boards: what the patient can choose from."""

__all__: list[str] = []
