parallelTasks: 1
definition:
  name: shop
  start: 2125-03-01
  onChange: tracked
  trackDays: 2
  retries: 0
  sources:
    landing:
      type: files
      path: landing
  tables:
    orders:
      source: landing
      files: o_{yyyyMMdd}_*.csv
      retain: 1d
steps:
  - do: deliver
    file: o_21250302_m.csv
    lines:
      - id,seq,op,amount,note
      - 3,2,D,4,green
  - do: run
  - do: back up ledger
  - do: deliver
    file: o_21250301_t.csv
    lines:
      - id,seq,op,amount,note
      - 3,7,D,,red
  - do: run
  - do: clean
  - do: lose ledger
    attempts:
      - run
  - do: check
