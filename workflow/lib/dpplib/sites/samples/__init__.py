"""The animals in the files: which population each is from, and whether any looks misassigned."""
