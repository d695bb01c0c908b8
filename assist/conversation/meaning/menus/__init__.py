"""The boards that the dialogue makes as it goes: for questions, drafts, letters and privacy."""
