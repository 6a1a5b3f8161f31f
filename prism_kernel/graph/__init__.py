"""The support graph and its sweeps: arrays only, no Prolog."""
