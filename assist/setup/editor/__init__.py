"""The board editor, with the photos and recordings that a family gives it."""
