parallelTasks: 4
definition:
  name: shop
  start: 2125-03-01
  trackDays: 2
  retries: 0
  keys:
    k:
      secret: HISTORIES_KEY
  sources:
    landing:
      type: files
      path: landing
  tables:
    orders:
      source: landing
      files: o_{yyyyMMdd}_*.csv
      protect:
        note: hash
      transformations:
        amount: amount * 2
      filters:
        - id <> 3
    alpha:
      dated: false
      sql: select id, seq, op, amount as amount from orders
      filters:
        - id <> 3
    beta:
      dated: false
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from alpha
        group by id
      expect:
        - name: positive
          sql: amount > 0
          action: fail
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 101,1,U,7.5,2
      - 2,2,U,1,3
      - 2,3,U,40,1
  - do: deliver
    file: o_21250302_d.csv
    lines:
      - id,seq,op,amount,note
      - 104,4,U,5,3
      - 3,5,U,10,1
      - 1,6,D,2,3
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 107,7,U,20,2.5
      - 2,992,U,4,3
  - do: run
  - do: touch
    file: o_21250303_t.csv
  - do: deliver
    file: o_21250304_a.csv
    lines:
      - id,seq,op,amount,note
      - 1,9,U,,1
      - 1,10,U,,3
  - do: move folder
  - do: lose
    file: o_21250302_d.csv
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 111,989,U,5,3
      - 3,12,U,2,3
      - 2,13,U,2,1
  - do: rename file
    file: o_21250302_d.csv
    to: o_21250302_h.csv
  - do: check
