"""A program beside what its negations compile to."""
