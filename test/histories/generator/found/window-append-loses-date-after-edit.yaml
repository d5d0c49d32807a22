parallelTasks: 1
definition:
  name: shop
  start: 2125-03-01
  onChange: all
  trackDays: 2
  retries: 0
  sources:
    landing:
      type: files
      path: landing
  tables:
    rates:
      dated: false
      source: landing
      files: r_*.csv
    orders:
      source: landing
      files: o_{yyyyMMdd}_*.csv
      retain: 2d
    alpha:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) + (select
        coalesce(sum(abs(l.amount)), 0) from rates l) as amount from orders
        group by id
      write:
        mode: append
steps:
  - do: deliver
    file: r_m.csv
    lines:
      - id,seq,op,amount,note
      - 3,3,U,40,red
  - do: deliver
    file: o_21250301_d.csv
    lines:
      - id,seq,op,amount,note
      - 104,4,U,10,green
      - 1,994,U,0.25,blue
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 1,8,U,10,blue
  - do: run
  - do: edit
    changes:
      orders:
        sql: select * replace (amount + (select coalesce(sum(abs(l.amount)), 0) from
          rates l) as amount) from previous
  - do: clean
  - do: check
