"""Whether a model meets the conditions under which its sums are probabilities."""
