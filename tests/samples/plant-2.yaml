# Synthetic: every key that format 2 adds to a plant.
kind: plant
name: Brewery
start: 2027-03-01 06:00
repair: {prefer: balanced, move_cost: 3h}
resources:
  - name: operators
    capacity: 0
    shifts:
      - {name: day, when: "06:00-22:00", capacity: 3}
      - {when: [2027-03-02 06:00, 2027-03-02 14:00], capacity: 2}
  - {name: water, capacity: 2.5, unit: m3/h}
units:
  - {name: P1, type: propagator}
  - {name: P2, type: propagator}
  - {name: FV, decontamination: 12h}
  - {name: CAN, closed: ["22:00-06:00"]}
changeovers:
  - {unit: FV, time: 2h}
  - {unit: CAN, from: sour, to: ale, forbidden: true}
products:
  - name: ale
    batch_size: 200
    harvest: pack
    tasks:
      - {name: yeast, duration: 12h, culture: true, needs: [propagator], demands: {operators: {amount: 1, first: 1h, last: 1h}}}
      - {name: ferment, duration: 2d, varies: {min: 44h, max: 60h}, needs: [{units: [FV], until: rinse}]}
      - {name: pack, duration: 20h, pausable: true, needs: [CAN], demands: {operators: 2}}
      - {name: rinse, duration: 3h, cleanup: true, demands: {water: 1.25, operators: {amount: 1, first: 1h}}}
    links:
      - {from: yeast, to: ferment, type: start_after_end, max: 6h, margin: 2h}
      - {from: ferment, to: pack, type: start_after_end, max: 2d}
      - {from: pack, to: rinse, type: start_after_end, max: 1d}
  - name: sour
    tasks:
      - {name: pack, duration: 6h, needs: [CAN], demands: {operators: 2}}
orders:
  - {name: A, product: ale, due: 2027-03-08, quantity: 350}
  - {name: B, product: sour, due: 2027-03-09, after: [A]}
