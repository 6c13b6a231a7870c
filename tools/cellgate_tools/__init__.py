"""The host side of cellgate. Only the names in docs/python-api.md are public."""
