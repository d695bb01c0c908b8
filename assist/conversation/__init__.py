"""What to show next, and what a selection means. Plain state: no I/O, and time is an argument."""
