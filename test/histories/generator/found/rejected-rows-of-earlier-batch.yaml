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
      maxRejected: 1
      schemaPolicy: lenient
      write:
        mode: merge
        keys:
          - id
        orderBy: seq
steps:
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount
      - 1,7,U,4,too,many
  - do: run
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount
      - 2,992,U,-3
  - do: check
