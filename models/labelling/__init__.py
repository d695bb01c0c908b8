"""Incremental labelling: segments, the nearest label of each, and which to ask about next."""
