"""Negation and quantifiers. The first-order compiler (FOC) has its rules in `foc.py`."""
