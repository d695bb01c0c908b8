"""Runs with known targets: reading them, fitting a model to them, and scoring one against them."""
