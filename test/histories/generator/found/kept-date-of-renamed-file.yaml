parallelTasks: 1
definition:
  name: shop
  sources: { landing: { type: files, path: landing } }
  tables:
    orders: { source: landing, files: o_*.csv, dateColumn: day }
steps:
  - { do: deliver, file: o_m.csv, lines: ['id,day', '101,2125-03-01', '102,2125-03-02'] }
  - { do: run }
  - { do: deliver, file: o_m.csv, lines: ['id,day', '101,2125-03-01'] }
  - { do: rename file, file: o_m.csv, to: o_d.csv }
  - { do: deliver, file: o_d.csv, lines: ['id,day', '101,2125-03-01', '103,2125-03-02'] }
  - { do: check }
