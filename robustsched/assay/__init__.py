"""Cyclic screening assays: every plate follows one time scheme, and the cycle repeats for ever."""
