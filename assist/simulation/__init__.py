"""A simulated patient, for the demo, the tests and the benchmarks."""
