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
      archive: done
      storage:
        format: delta
    alpha:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
        orders group by id
      inputs:
        orders:
          incremental: true
      write:
        mode: merge
        keys:
          - id
        orderBy: seq
        scd: 2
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
      - 101,1,U,7.5,3
      - 1,2,D,,2.5
  - do: deliver
    file: o_21250303_d.csv
    lines:
      - id,seq,op,amount,note
      - 1,3,U,4,3
      - 3,4,U,,3
  - do: run
  - do: rename file
    file: o_21250303_d.csv
    to: o_21250303_t.csv
  - do: run
  - do: rename file
    file: o_21250303_t.csv
    to: o_21250303_a.csv
  - do: run
  - do: clean
  - do: run
  - do: deliver
    file: o_21250304_h.csv
    lines:
      - id,seq,op,amount,note
      - 105,5,U,20,2
      - 1,6,U,10,1
  - do: run
  - do: use a copy
  - do: check
  - do: rename file
    file: o_21250304_h.csv
    to: o_21250304_q.csv
  - do: deliver
    file: o_21250304_h.csv
    lines:
      - id,seq,op,amount,note
      - 107,993,U,10,2.5
      - 3,8,U,2,2.5
      - 1,9,U,0.25,2.5
  - do: check
    refresh: true
