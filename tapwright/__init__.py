"""FIR filters from a spec to verified Verilog and C."""

__version__ = "1.0.0"
