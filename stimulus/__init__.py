"""What the patient sees: boards, cue schedules and the window."""
