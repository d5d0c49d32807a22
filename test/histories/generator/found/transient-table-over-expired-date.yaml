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
      retain: 1d
    gamma:
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
        orders group by id
      transient: true
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 2,3,U,0.25,blue
  - do: run
  - do: clean
  - do: check
