version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        adapters-know-no-engine:
          files: ["**/sources/**", "**/internal/format/**", "**/internal/input/**", "**/checkpoint/**", "!$test"]
          deny:
            - pkg: github.com/keyhaul/keyhaul/migrate
              desc: imports point from migrate to here, never back
        simulator-stands-alone:
          files: ["**/internal/sim/**", "!$test"]
          deny:
            - pkg: github.com/keyhaul/keyhaul/internal/apigee
              desc: a simulator that shared the client's types would share its mistakes
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
