"""The ``whalesim`` program: one file for each command, which `main` lists."""
