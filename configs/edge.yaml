# Apigee Edge to Apigee X. Set KEYHAUL_SOURCE_TOKEN, or KEYHAUL_SOURCE_USER and
# KEYHAUL_SOURCE_PASSWORD.
version: 1

source:
  # Or the data folder of apigee-migrate-tool.
  inputs: edge:old-org
  # A private cloud's management server. Leave it out for Edge in the cloud.
  endpoint: https://management.example.com:8443

target:
  org: my-org

mapping:
  # Products keep their names, unless they are listed here.
  products:
    Premium API: premium
