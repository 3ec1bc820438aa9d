"""Units: one use at a time, with downtime, changeovers and forbidden successions."""
