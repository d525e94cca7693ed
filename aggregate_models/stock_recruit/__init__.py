"""Butterworth and Mori's (2005) stock-recruitment model, and its fit."""
