"""From lines of text to a table: their encoding, the names of the columns, and the notes around them."""
