"""Rules that limit catches, and the stocks on which they are tried. Nothing here is compiled."""
