"""Where things go on a map: the projection, far parts, insets and names."""
