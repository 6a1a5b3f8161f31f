"""histogram/2: samples of a goal beside its exact distribution."""
