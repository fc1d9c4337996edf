"""Readers of data files, which all yield matrices of calls. Start at `detect.read_data_file`.

The readers of sequences are our own, because each error must name its line, and a file may hold a
million loci.
"""
