# Synthetic: the suite of antibody-020, with its crews on shifts and a limit on its water.
kind: plant
name: mAb suite B with crews, H1 2027
start: 2027-01-04 06:00
resources:  # Two crews, counted in operators, and water for injection.
  - name: upstream
    capacity: 1
    shifts: [{name: day, when: "06:00-22:00", capacity: 2}]
  - name: downstream
    capacity: 1
    shifts: [{name: weekdays, when: Mon-Fri, capacity: 2}]
  - {name: wfi, capacity: 3000, unit: L/h}
units:
  - {name: SHK1, type: shaker}
  - {name: SHK2, type: shaker}
  - {name: SHK3, type: shaker}
  - {name: WAVE1, type: wave}
  - {name: WAVE2, type: wave}
  - {name: WAVE3, type: wave}
  - {name: N2-A, type: n2, decontamination: 12h}
  - {name: N2-B, type: n2, decontamination: 12h}
  - {name: N1-A, type: n1, decontamination: 12h}
  - {name: N1-B, type: n1, decontamination: 12h}
  - {name: PBR1, type: pbr, decontamination: 24h}
  - {name: PBR2, type: pbr, decontamination: 24h}
  - {name: PBR3, type: pbr, decontamination: 24h, unavailable: [[2027-03-15, 2027-03-22]]}
  - {name: PBR4, type: pbr, decontamination: 24h}
  - {name: MEDIA, type: mediaprep, closed: ["22:00-06:00"]}
  - {name: CENT, type: centrifuge}
  - {name: HT1, type: harvesttank, decontamination: 8h}
  - {name: PROA, type: proa}
  - {name: VI, type: vi, decontamination: 4h}
  - {name: IEX, type: iex}
  - {name: UFDF, type: ufdf, closed: ["22:00-06:00"]}
  - {name: CIP1, type: cip}
  - {name: CIP2, type: cip}
changeovers:
  - {unit: n2, time: 8h}
  - {unit: n1, time: 12h}
  - {unit: proa, from: mabA, to: mabB, time: 3d}
  - {unit: proa, from: mabB, to: mabA, time: 3d}
  - {unit: iex, from: mabA, to: mabB, time: 2d}
  - {unit: iex, from: mabB, to: mabA, time: 2d}
products:
  - name: mabA
    harvest: bulkfill
    tasks:
      - {name: flask, duration: 5d, culture: true, contamination: 0.03, needs: [shaker], demands: &seeding {upstream: {amount: 1, first: 1h}}, start_windows: [Mon-Fri 07:00-15:00]}
      - &wave {name: wave, duration: 4d, culture: true, contamination: 0.03, needs: [wave], demands: *seeding, start_windows: ["06:00-20:00"]}
      - {name: n2, duration: 3d, culture: true, contamination: 0.02, needs: [n2], demands: *seeding, start_windows: ["06:00-20:00"]}
      - &n1 {name: n1, duration: 3d, culture: true, contamination: 0.02, needs: [{type: n1, until: inoculate}], demands: *seeding}
      - &media {name: media, duration: 6h, needs: [mediaprep], demands: {upstream: 1, wfi: 1800}}
      - &sip {name: sip, duration: 4h, needs: [{type: pbr, until: cip_pbr}], demands: {upstream: 1}}
      - &inoculate {name: inoculate, duration: 2h, demands: {upstream: 1}}
      - {name: production, duration: 12d, contamination: 0.04}
      - &harvest {name: harvest, duration: 8h, needs: [centrifuge, {type: harvesttank, until: proa}], demands: {upstream: 1}, start_windows: ["06:00-14:00"]}
      - &cip_pbr {name: cip_pbr, duration: 4h, cleanup: true, needs: [cip], demands: {wfi: 1500}}
      - {name: proa, duration: 30h, needs: [proa], demands: {downstream: 1}}
      - &vi {name: vi, duration: 4h, needs: [{type: vi, until: iex}], demands: {downstream: 1}}
      - {name: iex, duration: 20h, needs: [iex], demands: {downstream: 1}}
      - &ufdf {name: ufdf, duration: 10h, pausable: true, needs: [{type: ufdf, until: cip_dsp}], demands: {downstream: 1, wfi: 1200}}
      - &bulkfill {name: bulkfill, duration: 4h, demands: {downstream: 1}, start_windows: [Mon-Fri 06:00-18:00]}
      - &cip_dsp {name: cip_dsp, duration: 3h, cleanup: true, needs: [cip], demands: {wfi: 1000}}
    links: &links
      - {from: flask, to: wave, type: start_after_end, max: 12h}
      - {from: wave, to: n2, type: start_after_end, max: 12h}
      - {from: n2, to: n1, type: start_after_end, max: 12h}
      - {from: n1, to: inoculate, type: start_after_end, max: 12h}
      - {from: media, to: inoculate, type: start_after_end, max: 48h}
      - {from: sip, to: inoculate, type: start_after_end, max: 24h}
      - {from: inoculate, to: production, type: start_at_end}
      - {from: production, to: harvest, type: start_after_end, max: 24h}
      - {from: harvest, to: cip_pbr, type: start_after_end, max: 24h}
      - {from: harvest, to: proa, type: start_after_end, max: 48h}
      - {from: proa, to: vi, type: start_after_end, max: 2h}
      - {from: vi, to: iex, type: start_after_end, max: 48h}
      - {from: iex, to: ufdf, type: start_after_end, max: 48h}
      - {from: ufdf, to: bulkfill, type: start_after_end, max: 72h}
      - {from: bulkfill, to: cip_dsp, type: start_after_end, max: 24h}
  - name: mabB
    harvest: bulkfill
    tasks:
      - {name: flask, duration: 6d, culture: true, contamination: 0.03, needs: [shaker], demands: *seeding, start_windows: [Mon-Fri 07:00-15:00]}
      - *wave
      - {name: n2, duration: 4d, culture: true, contamination: 0.02, needs: [n2], demands: *seeding, start_windows: ["06:00-20:00"]}
      - *n1
      - *media
      - *sip
      - *inoculate
      - {name: production, duration: 14d, contamination: 0.04}
      - *harvest
      - *cip_pbr
      - {name: proa, duration: 36h, needs: [proa], demands: {downstream: 1}}
      - *vi
      - {name: iex, duration: 24h, needs: [iex], demands: {downstream: 1}}
      - *ufdf
      - *bulkfill
      - *cip_dsp
    links: *links
orders: antibody-orders.csv
