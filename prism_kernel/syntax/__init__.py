"""Terms, and their text: the reader and the writer."""
