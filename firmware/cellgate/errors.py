"""The one error type for anything that a user can put right."""


class CellgateError(Exception):
    """Its message is one line that names the cause."""
