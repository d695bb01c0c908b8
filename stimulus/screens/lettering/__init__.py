"""From text to glyphs: fonts, emoji, direction, shaping and line breaks."""
