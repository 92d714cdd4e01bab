# Copy this to .github/workflows/ in the repository that holds your bills.
# It expects bills/YYYY-MM/ and data/YYYY-MM/ for each month, and shadow.toml at the top.
# Set the repository variable SHADOW_SOURCE to where pip finds Shadow, such as git+https://<your host>/shadow.git@<commit>.
name: Check the NYISO bill

on:
  push:
    paths: ["bills/**", "data/**", "shadow.toml"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  months:
    runs-on: ubuntu-latest
    outputs:
      months: ${{ steps.list.outputs.months }}
    steps:
      - uses: actions/checkout@v5
      - id: list
        # Every month is checked, so that a rebill of an old one is too.
        run: echo "months=$(find bills -mindepth 1 -maxdepth 1 -type d -printf '%f\n' | jq -Rnc '[inputs]')" >> "$GITHUB_OUTPUT"

  reconcile:
    needs: months
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        month: ${{ fromJSON(needs.months.outputs.months) }}
    env:
      MONTH: ${{ matrix.month }}
      SHADOW_SOURCE: ${{ vars.SHADOW_SOURCE }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install "$SHADOW_SOURCE"
      # TUC sources and proxy buses such as 24065 are only in the generator files.
      - run: shadow fetch-prices --month "$MONTH" --generators --out prices
      - run: shadow reconcile "bills/$MONTH" "data/$MONTH" prices --month "$MONTH" --settings shadow.toml --out results
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: reconciliation-${{ matrix.month }}
          path: results
