"""A virtual pack around the unchanged firmware (docs/pack.md)."""
