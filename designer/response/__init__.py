"""Frequency responses: what they must do, and the re-check that they do it."""
