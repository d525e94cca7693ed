"""The density-dependent growth curves, one to a file, and their fit to growth rates."""
