"""A quick stand-in for the individual whales, learned from runs of them."""
