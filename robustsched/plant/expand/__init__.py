"""From a plant to the flat shop, and back."""
