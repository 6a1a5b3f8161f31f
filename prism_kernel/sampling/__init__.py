"""Sampling: forward runs of a model, and a Markov chain over its explanations."""
