"""What a factory's plan shows."""
