"""From a factory file to the flat shop, and back."""
