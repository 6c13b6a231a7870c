"""Protects the pack until Ctrl-C."""

from cellgate import app

app.run()
