"""The layers of each kind of map, one file a kind. `map_catalogue` lists the maps."""
