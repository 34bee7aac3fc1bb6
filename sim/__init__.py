"""The bit-true model, and the runners that compare each back end with it."""
