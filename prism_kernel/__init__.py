"""Probabilistic logic programming in PRISM, for Jupyter and Python."""
