"""The earlier place of these names, for the modules that still import them from here."""

from prism_kernel.program.queries import answer_values, print_answer

__all__ = ["answer_values", "print_answer"]
