"""Readers of the files that people and instruments write."""
