"""Learning parameters: graphical EM and its variants, here or on a cluster."""
