"""Finding blinks, and what is known of one person's."""
