"""Bytes to a Table or a Layer."""
