# US domestic flights, January to June 2001 (Bureau of Transportation Statistics), and airports (FAA).
# "headrace demo" copies this folder and fills landing/ from the vega-datasets package.
name: flights
start: 2001-01-01
end: 2001-06-30
onChange: all

sources:
  landing: { type: files, path: landing }

tables:
  flights:
    description: One row for each flight.
    source: landing
    files: flights_{yyyyMMdd}.csv
    columns:
      departure: timestamp
      delay: int
      distance: int
      origin: string
      destination: string

  airports:
    description: Has no dates, and its columns are inferred.
    dated: false
    source: landing
    files: airports.csv

  daily:
    description: Delays by origin and day, in minutes.
    sql: |
      select origin, count(*) as flights, sum(delay)::bigint as delay, max(delay) as worst_delay
      from flights
      group by origin

  rolling:
    description: The mean delay of each origin over the last seven days.
    typescript: rolling.ts
    options: { fewestFlights: 10 }
    inputs:
      daily: { from: '@infoDate - 6' }
      airports:

  monthly:
    description: Delays by origin and month. It is built once every day of the month is there.
    schedule: { type: monthly, days: [1] }
    infoDate: beginOfMonth(minusMonths(@runDate, 1))
    inputs:
      daily: { to: endOfMonth(@infoDate) }
    sql: monthly.sql

sinks:
  export:
    type: csv
    table: monthly
    path: out
    fileName: delays_@infoDate%yyyy-MM%
