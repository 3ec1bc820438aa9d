"""Questions to a plan that take a search: how soon, and at what cost to the others."""
