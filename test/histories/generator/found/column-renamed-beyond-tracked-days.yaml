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
      files: o_*.csv
      dateColumn: day
    alpha:
      sql: select id, seq, op, amount as amount from orders
    beta:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from alpha
        group by id
steps:
  - do: deliver
    file: o_m.csv
    lines:
      - id,seq,op,amount,note,day
      - 1,2,U,10,blue,2125-03-01
      - 1,994,U,40,green,2125-03-03
  - do: run
  - do: edit
    changes:
      alpha:
        rename:
          amount: worth
      beta:
        sql: select id, max(seq) as seq, max(op) as op, sum(worth) as amount from alpha
          group by id
  - do: check
