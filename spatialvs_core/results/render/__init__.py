"""Turns what `content` says into HTML, SVG, PNG, spreadsheets and GeoPackage."""
