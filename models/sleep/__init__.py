"""Sleep staging. Nothing here is loaded in a live session."""
