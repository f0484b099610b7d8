"""The control laws, and the interface that they share with a user's own. See docs/laws.md."""
