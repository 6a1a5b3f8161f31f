"""Switches and flags, and the front ends that lower other languages to them."""
