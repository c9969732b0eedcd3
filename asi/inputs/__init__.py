"""Reading what people write and save: text, TOML and tables, with one clear message for bad input."""
