"""A plant, an assay and a buffer area under one order of objectives."""
