parallelTasks: 4
definition:
  name: shop
  onChange: all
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
      - 104,4,U,7.5,red,2125-03-03
  - do: run
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note,day
      - 3,5,U,40,red,2125-03-04
  - do: rename file
    file: o_m.csv
    to: o_d.csv
  - do: deliver
    file: o_d.csv
    lines:
      - id,seq,op,amount,note,day
      - 2,7,D,4,red,2125-03-03
  - do: check
