name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # the tests run the last release against this one
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2 # the program alone; .ci/run makes the environments
        with:
          init-shell: none
      - run: bash .ci/run
      - uses: actions/upload-artifact@v6
        with:
          name: site
          path: _build/html
          include-hidden-files: true

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.13", pins: constraints.txt }
          - { os: macos-latest, python: "3.13", pins: constraints.txt }
          - { os: ubuntu-24.04, python: "3.14", pins: "" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable .
        env:
          PIP_CONSTRAINT: ${{ matrix.pins }}
      - run: epilib build
      - run: epilib run serosurvey --out report

  pages:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-24.04
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: site
          path: site
      - uses: actions/upload-pages-artifact@v4
        with:
          path: site
      - name: Push the site to gh-pages, from which Colab and Binder open the notebooks
        working-directory: site
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git init --quiet --initial-branch gh-pages
          git add --all
          git -c user.name="$GITHUB_ACTOR" -c user.email="$GITHUB_ACTOR@users.noreply.github.com" \
            commit --quiet --message "Publish $GITHUB_SHA"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" gh-pages
      - id: deploy
        uses: actions/deploy-pages@v4
