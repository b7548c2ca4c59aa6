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
        # The stages, in order. Each denies all stages, and allows those before it.
        model:
          files: ["**/migrate/internal/model/*.go", "!$test"]
          list-mode: lax
          deny: &stages
            - pkg: github.com/keyhaul/keyhaul/migrate
              desc: a stage imports only earlier stages; see docs/architecture.md
        scratch:
          files: ["**/migrate/internal/scratch/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [&model github.com/keyhaul/keyhaul/migrate/internal/model]
        stage:
          files: ["**/migrate/internal/stage/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, &scratch github.com/keyhaul/keyhaul/migrate/internal/scratch]
        history:
          files: ["**/migrate/internal/history/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, &stage github.com/keyhaul/keyhaul/migrate/internal/stage]
        observe:
          files: ["**/migrate/internal/observe/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, &history github.com/keyhaul/keyhaul/migrate/internal/history]
        plan:
          files: ["**/migrate/internal/plan/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model]
        ledger:
          files: ["**/migrate/internal/ledger/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, *history, &observe github.com/keyhaul/keyhaul/migrate/internal/observe, &plan github.com/keyhaul/keyhaul/migrate/internal/plan]
        compare:
          files: ["**/migrate/internal/compare/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, *history, *observe, *plan, &ledger github.com/keyhaul/keyhaul/migrate/internal/ledger]
        execute:
          files: ["**/migrate/internal/execute/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, *history, *observe, *plan, *ledger, &compare github.com/keyhaul/keyhaul/migrate/internal/compare]
        verify:
          files: ["**/migrate/internal/verify/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, *history, *observe, *plan, *ledger, *compare, &execute github.com/keyhaul/keyhaul/migrate/internal/execute]
        rollback:
          files: ["**/migrate/internal/rollback/*.go", "!$test"]
          list-mode: lax
          deny: *stages
          allow: [*model, *scratch, *stage, *history, *observe, *plan, *ledger, *compare, *execute, &verify github.com/keyhaul/keyhaul/migrate/internal/verify]

        plan-is-pure:
          files: ["**/migrate/internal/plan/*.go", "!$test"]
          deny:
            - {pkg: context, desc: the planner waits for nothing}
            - {pkg: database/sql, desc: the planner stores nothing}
            - {pkg: github.com/keyhaul/keyhaul/checkpoint, desc: the planner is given its history}
            - {pkg: net, desc: the planner calls no one}
            - {pkg: github.com/keyhaul/keyhaul/internal/rest, desc: the planner calls no one}
            - {pkg: github.com/keyhaul/keyhaul/internal/apigee/write, desc: the planner calls no one}
        sql-has-two-homes:
          files: ["!**/migrate/internal/scratch/*.go", "!**/checkpoint/*.go", "!**/internal/sqlite/*.go", "!**/internal/testkit/**", "!$test"]
          deny:
            - {pkg: database/sql, desc: use the staging file or the checkpoint}
        engine-knows-no-source:
          files: ["**/migrate/**", "!**/jobtest/**", "!$test"]
          deny:
            - {pkg: github.com/keyhaul/keyhaul/sources/, desc: the engine takes any sources.Source}
            - {pkg: github.com/keyhaul/keyhaul/internal/gateway, desc: the engine takes any sources.Source}
            - {pkg: github.com/keyhaul/keyhaul/internal/output, desc: the engine returns a report and shows nothing}
        adapters-know-no-engine:
          files: ["**/sources/**", "**/internal/input/**", "**/internal/gateway/**", "**/internal/apigee/**", "**/checkpoint/**", "!$test"]
          deny:
            - {pkg: github.com/keyhaul/keyhaul/migrate, desc: "imports point from migrate to here, never back"}
        gateways-are-listed-once:
          files: ["!**/internal/gateway/all/*.go", "!$test"]
          deny:
            - {pkg: github.com/keyhaul/keyhaul/sources/apigee, desc: ask internal/gateway/all}
            - {pkg: github.com/keyhaul/keyhaul/sources/aws, desc: ask internal/gateway/all}
            - {pkg: github.com/keyhaul/keyhaul/sources/azure, desc: ask internal/gateway/all}
            - {pkg: github.com/keyhaul/keyhaul/sources/kong, desc: ask internal/gateway/all}
            - {pkg: github.com/keyhaul/keyhaul/sources/threescale, desc: ask internal/gateway/all}
        test-tools-stay-out:
          files: ["!**/internal/testkit/**", "!**/sourcetest/**", "!**/jobtest/**", "!$test"]
          deny:
            - {pkg: github.com/keyhaul/keyhaul/internal/testkit, desc: this is test support}
            - {pkg: testing, desc: this is test support}
        simulator-stands-alone:
          files: ["**/internal/sim/**", "!$test"]
          deny:
            - {pkg: github.com/keyhaul/keyhaul/internal/apigee, desc: a simulator that shared the client's types would share its mistakes}
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
