"""Reading the text, TOML and CSV files that people bring."""
