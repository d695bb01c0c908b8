"""What set-up runs on the patient's headset: the state machine, its driver and the processes."""
