"""Playing a battery log through a part."""
