# Every application of one 3scale tenant. See docs/sources/3scale.md.
# The access token comes from KEYHAUL_SOURCE_TOKEN.
version: 1

source: 3scale:https://3scale-admin.example.com

target:
  org: example-org

mapping:
  # A plan that several services have is named SERVICE-PLAN. "keyhaul check" lists the names.
  products:
    Maps-Basic: maps
    Pay-Basic: payments
