"""Which of a file's columns is which."""
