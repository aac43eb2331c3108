"""Simulated ovens and a simulated lab, for the demo, tests and benchmarks."""
