"""What an analysis consists of, and its folder."""
