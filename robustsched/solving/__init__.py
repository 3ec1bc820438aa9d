"""The lexicographic driver and the two back ends. Knows no plant, assay or buffer."""
