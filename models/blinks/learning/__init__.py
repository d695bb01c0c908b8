"""What is known of how one person blinks, and how it is learnt."""

__all__: list[str] = []
