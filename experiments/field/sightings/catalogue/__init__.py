"""The three forms in which catalogues are kept, each read into the same records."""
