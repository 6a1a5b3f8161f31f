"""The front ends. Each folder lowers one language to clauses and switches, and registers itself."""
