"""PRISM's built-ins: thin bindings that return terms and views."""
