"""The animals in the files: where each is from, and whether any looks out of place."""
