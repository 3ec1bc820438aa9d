# Synthetic. A site of format 1, with its parts written in place.
kind: site
name: Bakery
plant:
  kind: plant
  units:
  - {name: F1}
  - {name: K1, type: flask}
  - {name: K2, type: flask}
  products:
  - name: yeast
    tasks:
    - name: seed
      duration: 2
      culture: true
      needs: [flask]
    - name: grow
      duration: 10
      needs: [F1]
    links:
    - {from: seed, to: grow, type: start_after_end, max: 2}
  orders:
  - {name: A, product: yeast, due: 12}
  - {name: B, product: yeast, due: 24}
assay:
  kind: assay
  resources:
  - {name: reader}
  - {name: washer}
  route:
  - {name: wash, station: washer, duration: 3}
  - {name: read, station: reader, duration: 7}
buffers:
  kind: buffers
  parameters: {cycle_time: 12, prep_pre_duration: 5, transfer_duration: 1, prep_post_duration: 1, hold_pre_duration: 1,
    hold_post_duration: 1}
  vessels:
  - {name: 1000 L, volume: 1000, cost: 50}
  buffers:
  - {name: Wash, volume: 900, use_start_time: 0, use_duration: 1}
  - {name: Elution, volume: 900, use_start_time: 5, use_duration: 1}
buffer_cycle:
  serves: [yeast]
  candidates: [3, 12, 16]
