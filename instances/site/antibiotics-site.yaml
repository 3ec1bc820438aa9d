# Synthetic: three unrelated examples put together. Each part credits its own source.
kind: site
name: Antibiotics site
plant: ../plant/antibiotics-008.yaml
assay: ../assay/enzymatic.yaml
buffers: ../buffers/plant-1
# The buffer area runs one cycle per penicillin harvest. Hours.
buffer_cycle: {serves: [penicillin], candidates: [96, 108, 120]}
