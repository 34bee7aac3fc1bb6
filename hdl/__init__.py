"""Amaranth components and Verilog emission."""
