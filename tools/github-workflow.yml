# Copy this to .github/workflows/tribunal.yml, beside a tribunal.toml that describes your compiler.
name: Tribunal

on:
  push:
  pull_request:
  schedule:
    - cron: "17 3 * * *"

permissions:
  contents: read

env:
  # The name in tribunal.toml.
  BACKEND: my-rue
  # Set these two in the repository's variables. A fixed commit keeps the suite from changing under you.
  TRIBUNAL_GIT: ${{ vars.TRIBUNAL_GIT }}
  TRIBUNAL_REV: ${{ vars.TRIBUNAL_REV }}

jobs:
  tribunal:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4

      - id: cache
        uses: actions/cache@v4
        with:
          path: ~/.cargo/bin/tribunal
          key: tribunal-${{ runner.os }}-${{ vars.TRIBUNAL_REV }}
      - name: Install Tribunal
        if: steps.cache.outputs.cache-hit != 'true'
        run: cargo install --locked --git "$TRIBUNAL_GIT" --rev "$TRIBUNAL_REV" tribunal

      - name: Build the compiler
        run: cargo build --release

      - name: Run the suite
        run: tribunal test --backend "$BACKEND" --junit results.xml --html results.html

      - name: Fuzz for an hour, each night
        if: ${{ !cancelled() && github.event_name == 'schedule' }}
        run: |
          status=0
          tribunal fuzz --backend "$BACKEND" --seed "$GITHUB_RUN_NUMBER" --time 1h --out campaign || status=$?
          tribunal report campaign -o campaign.html
          exit "$status"

      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: tribunal
          path: |
            results.xml
            results.html
            campaign.html
            campaign/
