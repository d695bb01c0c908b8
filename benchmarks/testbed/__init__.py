"""What the benchmarks and the tests share: patients, amplifiers, and the parts round a bed."""

import models  # noqa: F401  It turns the libraries' usage reports off.
