"""Learning: parameters by EM and its variants, clauses by Progol and LLPAD."""
