"""The button that runs the cells above."""
