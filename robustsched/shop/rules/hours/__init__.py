"""Closed hours, and the tasks that pause in them."""
