"""Limits, memory, interrupts, and all that touches the whole process."""
