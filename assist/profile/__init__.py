"""One patient's settings, model and recordings."""
