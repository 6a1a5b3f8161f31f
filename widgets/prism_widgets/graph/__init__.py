"""The support-graph explorer. The sliders and the EM player also show its scene."""
