"""The layers of each kind of map, one file a kind. `atlas` lists the maps."""
