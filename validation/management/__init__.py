"""Checks of the catch rules and their trials."""
