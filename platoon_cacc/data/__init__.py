"""Other people's files: text, tables, bags and speed traces. It knows nothing of scenarios."""
