"""What becomes of the running batches: what is run again, waived, scrapped or thawed."""
