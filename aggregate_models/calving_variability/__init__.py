"""Yearly calving series, and their fit as an AR(1) process."""
