"""Progol (Muggleton 1995), and its two stages for stochastic logic programs (Muggleton 2000)."""
