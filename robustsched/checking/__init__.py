"""What the plant's and the factory's checkers share. No model may use it."""
