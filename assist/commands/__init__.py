"""One module for each command. Each has `main(args)`, and is imported only when it is run."""

__all__: list[str] = []
