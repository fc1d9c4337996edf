"""The posterior on shared events and their times, by either method, and its tables."""
