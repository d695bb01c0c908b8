"""The carer's page and the labelling page, and the server that they share."""

__all__: list[str] = []
