"""Scorers that are trained on epochs: LDA and the dense net."""
