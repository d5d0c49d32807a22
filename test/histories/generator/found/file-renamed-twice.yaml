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
      files: o_*.csv
      dateColumn: day
steps:
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note,day
      - 1,5,U,40,blue,2125-03-02
  - do: rename file
    file: o_m.csv
    to: o_d.csv
  - do: rename file
    file: o_d.csv
    to: o_t.csv
  - do: check
