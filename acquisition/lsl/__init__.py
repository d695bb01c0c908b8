"""Lab Streaming Layer: finding, receiving and sending streams."""
