"""Readers of alignment files. Private.

They are our own because each error must name its line, and a file may hold thousands of loci.
"""
