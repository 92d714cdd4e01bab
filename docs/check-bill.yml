# Copy this to .github/workflows/ in the repository that holds your bills.
# It expects shadow.toml at the top, and each month's tables in data/YYYY-MM/.
# A bill is every file, zip or folder in bills/ whose name begins with its month, as in bills/2024-11/.
# With several [companies], put each one's bills in a folder of its name, as in bills/Hudson Power/2024-11/.
# A bill with "advisor" in a file's path is the month to date. Any other must have the whole month.
# A push fails only for what is new since the commit before it, so running it again gives the same answer.
# Set the repository variable SHADOW_SOURCE to where pip finds Shadow, such as git+https://<your host>/shadow.git@<commit>.
name: Check the NYISO bill

on:
  push:
    paths: ["bills/**", "data/**", "shadow.toml"]

permissions:
  contents: read

jobs:
  bills:
    runs-on: ubuntu-latest
    outputs:
      bills: ${{ steps.list.outputs.bills }}
    steps:
      - uses: actions/checkout@v5
      - id: list
        name: List the bills
        # Every month is checked, so that a rebill of an old one is too.
        shell: python
        run: |
          import json, os, re, sys
          from pathlib import Path

          bills = set()
          for file in Path("bills").rglob("*"):
              if file.is_file() and not file.name.startswith("."):
                  found = re.match(r"(?:([^/]+)/)??(20\d\d-\d\d)", file.relative_to("bills").as_posix())
                  if not found:
                      sys.exit(f"{file} is in no month. Begin its name, or its folder's, with YYYY-MM.")
                  bills.add((found[1] or "", found[2]))
          with open(os.environ["GITHUB_OUTPUT"], "a") as output:
              print("bills=" + json.dumps([{"company": c, "month": m} for c, m in sorted(bills)]), file=output)

  reconcile:
    needs: bills
    if: needs.bills.outputs.bills != '[]'
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        bill: ${{ fromJSON(needs.bills.outputs.bills) }}
    env:
      COMPANY: ${{ matrix.bill.company }}
      MONTH: ${{ matrix.bill.month }}
      BEFORE: ${{ github.event.before }}
      SHADOW_SOURCE: ${{ vars.SHADOW_SOURCE }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # the commit before the push is checked too
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install "$SHADOW_SOURCE"
      # TUC sources and proxy buses such as 24065 are only in the generator files.
      - run: shadow fetch-prices --month "$MONTH" --generators --out prices
      - id: name
        # An artifact's name cannot hold every character.
        run: echo "bill=$MONTH-$(printf %s "$COMPANY" | tr -c '[:alnum:]' _)" >> "$GITHUB_OUTPUT"
      - name: Reconcile
        run: |
          top=$PWD
          check() {
            bill=("bills/${COMPANY:+$COMPANY/}$MONTH"*)
            options=(--month "$MONTH" --settings shadow.toml)
            if [ -n "$COMPANY" ]; then options+=(--company "$COMPANY"); fi
            if [ -n "$(find "${bill[@]}" -ipath '*advisor*')" ]; then options+=(--advisory); fi
            shadow reconcile "${bill[@]}" "data/$MONTH" "$top/prices" "${options[@]}" "$@"
          }
          # Check the month as it was before the push. If it could not be checked then, every finding is new.
          before=$(mktemp -d)
          (
            git archive "$BEFORE" | tar -x -C "$before" && cd "$before" &&
              sed -i '/^ *participant *=/d' shadow.toml && # a new name is still the same desk
              check --out the-commit-before
          ) >/dev/null 2>&1 || true
          if [ -f "$before/the-commit-before/evidence.npz" ]; then
            check --out results --since "$before/the-commit-before"
          else
            check --out results
          fi
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: reconciliation-${{ steps.name.outputs.bill }}
          path: results
