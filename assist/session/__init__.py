"""The process that listens and speaks: the amplifier, the window, the voice and the actions."""
