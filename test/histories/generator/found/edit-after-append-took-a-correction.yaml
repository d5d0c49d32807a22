parallelTasks: 1
definition:
  name: shop
  start: 2125-03-01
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
      dated: false
      source: landing
      files: o_*.csv
      write:
        mode: append
steps:
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note
      - 101,999,U,7.5,blue
  - do: run
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note
      - 1,3,U,0.25,blue
  - do: edit
    changes:
      orders:
        transformations:
          twice: seq * 2
  - do: check
