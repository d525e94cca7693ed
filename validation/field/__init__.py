"""Checks of the analyses of field data."""
