"""The SLD tree, with a stepper that follows Prolog's search."""
