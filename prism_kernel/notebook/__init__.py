"""The Jupyter kernel: cells, completion, help and magics."""
