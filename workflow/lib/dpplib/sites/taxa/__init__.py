"""Taxa of more than two populations: how those differ, their tree, and the pairs that date it."""
