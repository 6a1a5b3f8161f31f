"""tally/1: a toy widget, which the tests copy into a folder of widgets."""
