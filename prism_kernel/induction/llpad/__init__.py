"""LLPAD (Riguzzi 2004): annotated disjunctions from the probabilities of interpretations."""
