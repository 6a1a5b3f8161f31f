"""Prolog's built-ins, one topic a module."""
