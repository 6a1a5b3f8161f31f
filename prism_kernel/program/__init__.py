"""A loaded program: the engine object, the loader, the switches and lint."""
