"""`sightings`: from a photo-identification catalogue to vital rates."""
