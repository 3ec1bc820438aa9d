"""Views for the terminal. Each kind's module has `view(plan)`, for its own part of a plan."""
