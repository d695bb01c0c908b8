"""Labelling a recording: its segments, the saved labels, the exports, and what training takes from it."""
