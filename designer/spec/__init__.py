"""The spec: its tables, their validation, and reading it from TOML."""
