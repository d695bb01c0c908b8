"""What is known of how one person blinks, and how it is learnt."""
