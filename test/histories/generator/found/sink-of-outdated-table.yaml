parallelTasks: 1
definition:
  name: shop
  start: 2125-03-01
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
    alpha:
      sql: select * exclude (amount), amount as amount from orders
  sinks:
    feed:
      type: files
      format: jsonl
      table: alpha
      path: out
      fileName: "@infoDate"
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 1,2,U,-3,green
  - do: run
  - do: edit
    changes:
      alpha:
        transformations:
          twice: seq * 2
  - do: run
  - do: check
