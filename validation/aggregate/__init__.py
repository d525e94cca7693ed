"""Checks of the studies of the aggregate models."""
