"""BrainVision recordings, read and written."""
