"""Charts and maps are laid out once, as a `Scene`, which is then written as SVG or as PNG."""
