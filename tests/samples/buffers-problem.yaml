# Synthetic. Uses every key of format 1.
kind: buffers
name: Two campaigns
parameters:
  cycle_time: 48
  prep_pre_duration: 8
  transfer_duration: 1.125
  prep_post_duration: 2
  hold_pre_duration: 4
  hold_post_duration: 1
  hold_duration_min: 2
  hold_duration_max: 24
  minimum_fill_ratio: 0.25
  maximum_prep_utilization: 0.8
  max_slots: 3
  max_types: 2
vessels:
  - {name: 1000 L, volume: 1000, cost: 63.10, material: steel}
  - {name: 4000 L, volume: 4000, cost: 144.96, material: steel}
  - {name: 1000 L alloy, volume: 1000, cost: 90.50, material: alloy}
buffers:
  - {name: Wash, volume: 3500, use_start_time: 4, use_duration: 10, product: A}
  - {name: Elution, volume: 1200, use_start_time: 55, use_duration: 6, product: A}
  - {name: Strip, volume: 600, use_start_time: 30, use_duration: 2, product: A, materials: [alloy]}
  - {name: Load, volume: 2000, use_start_time: 5, use_duration: 12, product: B, prep_pre_duration: 12}
  - {name: Rinse, volume: 400, use_start_time: 30, use_duration: 3, product: B, materials: steel|alloy}
