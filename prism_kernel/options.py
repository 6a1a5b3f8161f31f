"""The options are in `cli.py`. Only the contract of the imports still names this file."""
