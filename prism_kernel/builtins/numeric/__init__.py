"""The parts of the built-ins that need numpy."""
