"""Checks of the studies of the energetic model."""
