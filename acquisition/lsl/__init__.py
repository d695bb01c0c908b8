"""Lab Streaming Layer: finding, receiving and sending streams."""

__all__: list[str] = []
