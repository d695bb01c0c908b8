"""Language models and voices, which are downloaded once and then kept."""

__all__: list[str] = []
