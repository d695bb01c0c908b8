"""Writes recordings as a BIDS data set."""
