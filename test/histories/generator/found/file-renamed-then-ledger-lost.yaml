parallelTasks: 1
definition:
  name: shop
  onChange: all
  trackDays: 2
  retries: 0
  keys:
    k:
      secret: HISTORIES_KEY
  sources:
    landing:
      type: files
      path: landing
  tables:
    orders:
      source: landing
      files: o_*.csv
      dateColumn: day
steps:
  - do: deliver
    file: o_d.csv
    lines:
      - id,seq,op,amount,note,day
      - 2,993,U,10,3,2125-03-02
  - do: rename file
    file: o_d.csv
    to: o_t.csv
  - do: lose ledger
    attempts: []
  - do: check
