"""A query's answers, with Next and All."""
