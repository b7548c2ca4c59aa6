version: 1
source:
  inputs: [export.csv]
  from: csv
  encoding: utf-8
  date_order: dmy
  timezone: UTC
target:
  org: demo
  endpoint: http://apigee.test
  allow_http: true
mapping:
  owner: nobody@example.com
  app: imported
  default_products: [gold]
  select:
    owners: ["*"]
limits:
  rate: 1000
  workers: 1
  timeout: 1m
  retry_for: 2m
checkpoint: keyhaul.db
strict: true
on_conflict: overwrite
prune: false
