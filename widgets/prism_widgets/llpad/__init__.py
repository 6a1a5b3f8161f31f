"""LLPAD's three stages, step by step."""
