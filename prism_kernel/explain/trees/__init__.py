"""SLD and SSLD trees, for drawing."""
