"""Goals in, support graph out: tabled search, decision diagrams, model checks."""
