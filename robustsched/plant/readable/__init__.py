"""The data of `models/plant.mzn`, the plant as a modeller would write it."""
