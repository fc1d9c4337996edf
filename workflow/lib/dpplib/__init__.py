"""Did pairs of populations split at the same time, and when?"""
