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
        mode: merge
        keys:
          - id
        orderBy: seq
        deleteWhere: op = 'D'
    beta:
      dated: false
      sql: select id, seq, op, amount as amount from alpha
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 1,3,U,2,3
  - do: deliver
    file: o_21250303_d.csv
    lines:
      - id,seq,op,amount,note
      - 1,5,U,0.25,2
  - do: run
  - do: clean
  - do: rename file
    file: o_21250303_d.csv
    to: o_21250303_t.csv
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
  - do: check
