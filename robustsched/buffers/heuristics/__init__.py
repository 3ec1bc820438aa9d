"""Quick designs without a solver."""
