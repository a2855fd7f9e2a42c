"""Places at every level: their figures, their profiles, and the sentences about them."""
