"""Steps the core offline, singly and in batches."""
