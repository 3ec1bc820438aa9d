"""What the checkers share. No model may use it."""
