kind: plant
start: 2027-02-01 06:00
robustness: {a: 0}
materials:
  - {name: paste, unit: kg, shelf_life: 30d}
  - {name: medium, unit: L, stock: [{lot: M-11, amount: 400}, {lot: M-12, amount: 400}]}
units: [{name: PF}, {name: REFOLD}]
products:
  - name: paste
    tasks:
      - {name: ferment, duration: 2d, culture: true, needs: [PF], consumes: {medium: 200}, makes: {paste: 20}}
  - name: DS
    tasks:
      - {name: refold, duration: 2d, needs: [REFOLD], consumes: {paste: 40}}
      - {name: fill, duration: 4h}
    links: [{from: refold, to: fill, type: start_after_end}]
orders:
  - {name: P1, product: paste, due: 2027-02-04}
  - {name: P2, product: paste, due: 2027-02-06}
  - {name: DS1, product: DS, due: 2027-02-09}
