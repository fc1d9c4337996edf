"""What the rules ask: each job's files, settings and resources, and how long all will take."""
