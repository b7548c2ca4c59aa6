# One Apigee X organization to another. The source is read with the target's
# credentials, unless KEYHAUL_SOURCE_TOKEN is set.
version: 1

source:
  # Or an export, such as apps.json with developers.json beside it.
  inputs: apigee:old-org
  # Leaves most of the old organization's quota to its other users.
  rate: 20

target:
  org: my-org

# Write nothing unless every key can move.
strict: true
