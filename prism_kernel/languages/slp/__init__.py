"""Stochastic logic programs (Muggleton 2000)."""
