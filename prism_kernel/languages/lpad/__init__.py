"""Logic programs with annotated disjunctions (Vennekens et al. 2004), and ProbLog's notation."""
