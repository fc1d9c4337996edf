"""Read users' files as text, numbers and tables, and write our own tables and phrases."""
