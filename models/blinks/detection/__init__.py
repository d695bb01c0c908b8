"""Which deflections are blinks, and on which electrodes they are sought."""
