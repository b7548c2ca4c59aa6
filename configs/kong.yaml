# Kong to Apigee X. With RBAC or Konnect, put the token into KEYHAUL_SOURCE_TOKEN.
version: 1

source:
  # Or a decK file or folder, such as kong-dump.yaml.
  inputs: kong:https://kong.example.com:8444
  workspaces: [default, partners]

target:
  org: my-org

mapping:
  # Keeps consumers of one name in two workspaces apart.
  owner_template: "{{.workspace}}-{{.owner}}"
  # Groups become products of the same name, unless they are listed here.
  products:
    gold: [orders, reports]
    staff: []
  # For every key that Kong does not shut out: the routes that have no acl plugin.
  add_products: [public]
  # Move the consumers with this tag first, then remove the selection.
  select:
    tags: [pilot]
