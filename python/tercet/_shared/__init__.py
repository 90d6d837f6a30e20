"""What every part shares: errors, checks, limits, memory, threads, ranks, text and output."""
