"""Registry data: the layout of its files, and how they are read, checked and written."""
