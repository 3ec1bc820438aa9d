# Synthetic. Every key of format 1; later versions must still read it the same way.
kind: plant
name: Sample plant
start: 2027-03-01 06:00
step: 30min
horizon: 2027-03-15
units:
  - {name: P1, type: flask}
  - {name: P2, type: flask, unavailable: [[2027-03-10, 2027-03-11]]}
  - {name: F1, type: fermentor, initial: penicillin, unavailable: [Sun 00:00-24:00]}
  - {name: "line: A/1", unavailable: [{from: 0, to: 1h, every: 7d}]}
changeovers:
  - {unit: fermentor, time: 1h}
  - {unit: F1, from: penicillin, to: penicillin, time: 90min}
products:
  - name: penicillin
    harvest: harvest
    max_lateness: 2d
    tasks:
      - name: grow
        duration: 4h
        durations: {P2: 5h}
        culture: true
        contamination: 0.05
        needs: [{type: flask, until: ferment}]
      - {name: ferment, duration: 10h, needs: [{units: [F1], until: harvest}]}
      - name: harvest
        duration: 2
        needs: ["line: A/1"]
        start_windows: [Mon-Fri 06:00-23:00]
        end_windows: [[0, 10d]]
      - {name: report, duration: 0}
    links:
      - {from: grow, to: ferment, type: start_after_end, max: 2h}
      - {from: ferment, to: harvest, type: start_at_end, lag: 30min}
      - {from: harvest, to: report, type: start_after_start, min: -1h}
orders: plant-orders.csv
robustness: {a: 1, b: 0}
harvest_spacing: {products: [penicillin], gap: 12h}
