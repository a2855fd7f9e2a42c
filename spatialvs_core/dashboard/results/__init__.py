"""The tabs of the Results page, and the Compare page."""
