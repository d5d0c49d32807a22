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
    orders:
      source: landing
      files: o_{yyyyMMdd}_*.csv
      columns:
        id: int
        seq: int
        amount: decimal(10,2)
      write:
        mode: append
      storage:
        format: delta
    alpha:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
        orders group by id
      transformations:
        amount: amount * 2
      write:
        mode: append
  sinks:
    feed:
      type: csv
      table: alpha
      path: out
      fileName: whole
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 101,1,U,7.5,green
      - 2,2,D,-3,green
  - do: deliver
    file: o_21250302_d.csv
    lines:
      - id,seq,op,amount,note
      - 103,3,U,7.5,red
      - 1,4,U,0.25,red
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 105,995,U,10,blue
      - 2,6,U,,green
      - 1,7,U,40,green
  - do: run
  - do: rename file
    file: o_21250303_t.csv
    to: o_21250303_a.csv
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
  - do: run
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 108,8,U,30,green
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 109,991,U,5,blue
      - 2,10,D,40,green
  - do: crash
    write: 0
    when: before
  - do: deliver
    file: o_21250304_h.csv
    lines:
      - id,seq,op,amount,note
      - 111,11,U,10,green
      - 3,12,D,-3,green
      - 3,13,D,2,blue
  - do: rename file
    file: o_21250303_a.csv
    to: o_21250303_q.csv
  - do: check
