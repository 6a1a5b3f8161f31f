"""Learning the rules themselves: Progol and LLPAD."""
