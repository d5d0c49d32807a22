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
    orders:
      source: landing
      files: o_{yyyyMMdd}_*.csv
      retain: 2d
    alpha:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
        orders group by id
      write:
        mode: append
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 3,998,U,2,2
  - do: deliver
    file: o_21250302_d.csv
    lines:
      - id,seq,op,amount,note
      - 104,4,U,10,2
      - 3,995,U,-3,3
  - do: run
  - do: clean
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 108,8,U,20,1
  - do: check
