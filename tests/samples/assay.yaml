# Synthetic: every key of format 1.
kind: assay
name: Sample assay
time_unit: s
blocking: true
resources:
  - {name: hotel}
  - {name: reader}
  - {name: shaker, capacity: auto}
  - {name: arm, travel: {reader: {hotel: 4, shaker: 2}, shaker: {hotel: 5, reader: 2}}}
route:
  - {name: fetch, station: hotel, duration: 10.1}
  - {name: shake, station: shaker, min: "41/2", max: 60, transfer: {by: arm, time: 5}}
  - {name: rest, min: 30, transfer: {by: arm, time: 3}}
  - {name: read, station: reader, min: 12, transfer: {by: arm, time: 5}}
activities:
  - {name: calibrate, resource: reader, duration: 6}
links:
  - {from: calibrate.end, to: read.start, min: 0, max: 40}
linear:
  - {terms: {rest.end: 1, rest.start: -1, shake.end: -2, shake.start: 2}, min: 0}
switching:
  - {from: read, to: calibrate, time: 3}
