"""explore/1: sliders for the parameters, which a goal's answers and support graph follow."""
