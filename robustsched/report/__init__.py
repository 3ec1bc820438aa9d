"""Terminal views, charts and exports. Reads plans only."""
