"""The application. Its public surface is its commands, events and files, not its Python names."""

import models  # noqa: F401  It turns the libraries' usage reports off.
