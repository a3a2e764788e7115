version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    misspell:
      ignore-rules: [analog]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB,*testing.B"}]
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: var-naming
    # The import table of docs/architecture.md. Tests may import anything.
    depguard:
      rules:
        no-cgo:
          files: [$all]
          deny: [{pkg: "C$", desc: the product builds with CGO_ENABLED=0}]
        driver:
          files: ["**/driver/*.go", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: driver imports no other public package}]
          allow: [hbtest/internal]
        phaser:
          files: ["**/phaser/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: phaser may import driver}]
          allow: [hbtest/internal, hbtest/driver$, hbtest/phaser]
        sdr:
          files: ["**/sdr/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: sdr may import driver}]
          allow: [hbtest/internal, hbtest/driver$, hbtest/sdr]
        training:
          files: ["**/training/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: training may import driver}]
          allow: [hbtest/internal, hbtest/driver$, hbtest/training]
        sim:
          files: ["**/sim/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: "sim may import driver, and shares no code with phaser or sdr"}]
          allow: [hbtest/internal, hbtest/driver$, hbtest/sim]
        calib:
          files: ["**/calib/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: calib may import driver and training}]
          allow: [hbtest/internal, hbtest/driver$, hbtest/training, hbtest/calib]
        rig:
          files: ["**/driver/rig/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: rig reaches boards and radios through the registry}]
          allow: [hbtest/internal, hbtest/driver, hbtest/training, hbtest/calib, hbtest/sim$]
        web:
          files: ["**/web/**", "!$test"]
          list-mode: lax
          deny: [{pkg: hbtest, desc: web may import training and calib}]
          allow: [hbtest/internal, hbtest/training, hbtest/calib, hbtest/web]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-serial-runners: true
