"""Which rows of a table belong together: choosing them, telling them apart, adding them up."""
