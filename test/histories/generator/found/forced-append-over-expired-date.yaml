parallelTasks: 1
definition:
  name: shop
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
    alpha:
      dated: false
      sql: select * exclude (amount), amount as amount from orders
      write:
        mode: append
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 2,3,D,,3
  - do: run
  - do: clean
  - do: run
    force: true
  - do: check
