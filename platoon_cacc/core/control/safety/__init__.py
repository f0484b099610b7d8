"""The collision guard. It imports no other stage. docs/guard.md has its proof."""
