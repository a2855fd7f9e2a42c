"""Time in a study: the periods of its cases, other tables' values moved onto them, and breaks in reporting."""
