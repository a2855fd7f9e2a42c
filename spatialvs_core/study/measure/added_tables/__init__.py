"""Files that were added to a study later. Each replaces the earlier ones of its kind in the periods that it covers."""
