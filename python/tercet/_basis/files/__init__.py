"""Readers of basis-set files."""
