"""Why an order is no sooner, read from the plan alone, with no solver."""
