"""Photos, drawings and text, rendered as images."""
