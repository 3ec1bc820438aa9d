"""Settles the running batches, before any search: what is run again, waived, scrapped or thawed."""
