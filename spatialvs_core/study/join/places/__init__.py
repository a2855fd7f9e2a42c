"""Where areas lie: their neighbours, and the larger units that hold them."""
