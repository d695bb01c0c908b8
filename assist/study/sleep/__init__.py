"""Nights and hypnograms on disk."""
