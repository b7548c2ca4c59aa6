# Every subscription of one API Management service. See docs/sources/azure.md.
version: 1

source: azure:/subscriptions/11111111-2222-3333-4444-555555555555/resourceGroups/apis/providers/Microsoft.ApiManagement/service/shop

target:
  org: example-org

mapping:
  # For subscriptions that no user owns.
  owner: standalone
  # Products keep their display names, unless they are listed here.
  products:
    Starter: starter
    api-orders: orders
    all-apis: [orders, reports]
