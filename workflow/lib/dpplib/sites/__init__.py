"""From a file's calls to each pair's populations, loci and counts of bases."""
