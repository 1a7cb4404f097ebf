"""The tables in other people's files, whatever they measure. `reader.read_tables` is the entry point."""
