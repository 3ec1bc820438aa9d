"""What each result shows, for `report` to render."""
