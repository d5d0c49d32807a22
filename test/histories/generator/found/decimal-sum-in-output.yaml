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
      archive: done
      maxRejected: 1
      filters:
        - id <> 3
      outputs:
        orders_part:
          sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
            previous group by id
          select:
            - id
            - seq
            - op
            - amount
    alpha:
      dated: false
      sql: select * exclude (amount), amount as amount from orders
      inputs:
        orders:
          incremental: true
      write:
        mode: append
    beta:
      sql: select id, max(seq) as seq, max(op) as op, sum(amount) as amount from
        orders_part group by id
      transformations:
        amount: amount * 2
      expect:
        - name: positive
          sql: amount > 0
          action: drop
steps:
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 2,1,U,0.25,1
      - 3,2,U,10,3
      - 3,2,U,10,3,too,many
  - do: deliver
    file: o_21250302_d.csv
    lines:
      - id,seq,op,amount,note
      - 103,3,U,7.5,3
  - do: run
  - do: deliver
    file: o_21250301_m.csv
    lines:
      - id,seq,op,amount,note
      - 104,4,U,5,3
  - do: run
  - do: deliver
    file: o_21250303_t.csv
    lines:
      - id,seq,op,amount,note
      - 105,5,U,30,2
      - 3,6,D,4,2.5
  - do: run
  - do: lose
    file: o_21250303_t.csv
  - do: check
    refresh: true
