"""Survival, calving and abundance from the sighting histories of known whales."""
