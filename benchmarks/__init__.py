"""Measurements beside peers, in one run. `make bench` prints the tables of docs/benchmarks.md."""
