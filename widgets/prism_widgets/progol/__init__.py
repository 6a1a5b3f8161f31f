"""Progol's search, clause by clause."""
