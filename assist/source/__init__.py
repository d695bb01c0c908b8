"""Where the live signal comes from, for a session, a check and the family's pages alike."""
