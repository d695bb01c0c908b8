"""The researcher's side: replay, training, reports, sleep and labelling."""

__all__: list[str] = []
