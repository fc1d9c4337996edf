"""What was done to the data before we got them: which sites were surveyed, and which SNPs kept."""
