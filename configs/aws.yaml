# Every API key of one AWS region. See docs/sources/aws.md.
version: 1

source: aws:eu-west-1

target:
  org: example-org

mapping:
  # AWS has no owners. This makes one AppGroup for each value of the tag "team";
  # a key without that tag gets one of its own. Each app is named after its key.
  owner_template: '{{first . "tag.team" "name"}}'
  # Usage plans become products of the same name, unless they are listed here.
  products:
    Gold plan: [orders, reports]
    Internal test: []
