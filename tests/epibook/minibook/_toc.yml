format: jb-book
root: book/intro
parts:
  - caption: All
    chapters:
      - file: book/chapters/toy
      - file: book/labs/echo
      - file: book/appendices/toy
