"""The flat shop that plants, repairs and factory files expand to, and the search on it."""
