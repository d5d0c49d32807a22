name: shop
onChange: all # An edit to this file rebuilds every date that it changes, however old.

sources:
  # A folder here. Once deployed, the same path in the landing bucket.
  landing: { type: files, path: landing }

tables:
  orders:
    description: One row for each order.
    source: landing
    files: orders_{yyyyMMdd}.csv # The date comes from the name.
    columns:
      id: bigint
      product: string
      quantity: int
      price: decimal(8,2)
    maxRejected: 1 # A file with more bad rows than this fails.

  sales:
    description: What each product sold on each day.
    # A table that SQL names is an input, and shows only the day that is being built.
    sql: |
      select product, sum(quantity)::int as sold, sum(quantity * price) as revenue
      from orders
      group by product

  last_week:
    description: Revenue over seven days. A correction to one day rebuilds every week that holds it.
    inputs:
      sales: { from: '@infoDate - 6' }
    sql: select sum(revenue) as revenue from sales
