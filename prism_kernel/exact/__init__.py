"""Exact inference over named trials: ground programs, their worlds, and decision diagrams."""
