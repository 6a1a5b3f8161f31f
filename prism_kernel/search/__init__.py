"""Search in, support graph out: OLDT, and its bytecode for large searches."""
