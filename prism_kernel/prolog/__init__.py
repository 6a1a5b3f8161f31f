"""Prolog: the clause database, its compiler and the machine that runs it."""
