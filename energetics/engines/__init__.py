"""The two engines, which put a year's events in order, and what they share."""
