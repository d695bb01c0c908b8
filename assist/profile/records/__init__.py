"""What a profile keeps of its sessions: recordings, history, the day's figures and the logs."""
