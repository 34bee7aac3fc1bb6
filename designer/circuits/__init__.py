"""Hardware as plain data: every adder, multiplier and register with its range and its clock, and what they cost."""
