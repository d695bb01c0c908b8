"""The family's pages: from nothing to a running session, and all that they change later."""
