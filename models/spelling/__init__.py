"""What the patient is likely to spell next."""

__all__: list[str] = []
