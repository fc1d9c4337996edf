"""Taxa of more than two populations: their differences, their tree, and the pairs that date it."""
