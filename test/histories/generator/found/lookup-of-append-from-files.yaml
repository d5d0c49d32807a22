parallelTasks: 4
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
    rates:
      dated: false
      source: landing
      files: r_*.csv
    orders:
      dated: false
      source: landing
      files: o_*.csv
      maxRejected: 1
      sql: select * replace (amount + (select coalesce(sum(abs(l.amount)), 0) from
        rates l) as amount) from previous
      write:
        mode: append-changed
steps:
  - do: deliver
    file: r_m.csv
    lines:
      - id,seq,op,amount,note
      - 1,2,D,1,blue
  - do: deliver
    file: o_d.csv
    lines:
      - id,seq,op,amount,note
      - 1,5,U,-3,red
  - do: run
  - do: deliver
    file: r_m.csv
    lines:
      - id,seq,op,amount,note
      - 108,8,U,5,blue
  - do: check
