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
      archive: done
      write:
        mode: append-changed
steps:
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note
      - 3,3,U,1,blue
  - do: run
  - do: edit
    changes:
      orders:
        filters:
          - id <> 3
  - do: check
    refresh: true
