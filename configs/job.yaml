# Migrates the example keys. A key with no product gets silver.
#   keyhaul plan --config configs/job.yaml
version: 1
source: keys.csv
target:
  org: acme
mapping:
  default_products: [silver]
limits:
  rate: 80
on_conflict: skip
