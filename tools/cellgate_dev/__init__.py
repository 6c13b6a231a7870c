"""Tools for working on cellgate itself. They are not in the wheel."""
