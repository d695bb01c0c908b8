"""Runs with known targets: reading them, fitting a model to them, and scoring one against them."""

__all__: list[str] = []
