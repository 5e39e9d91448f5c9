name: epilib
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11,<3.14 # conda takes 3.13, which copes with a non-English folder name
  - charset-normalizer>=3.3
  - filelock>=3.15
  - ipykernel>=6.17
  - jupyter-book==1.0.4.post1
  - jupyterlab
  - jupytext>=1.16
  - matplotlib>=3.9
  - numba>=0.60
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10.1
  - platformdirs>=4
  - pooch>=1.8
  - scipy>=1.15
  - sympy>=1.13
  - pip
  - wheel
  - pip: # with no constraints file, whose pins would make pip replace conda's packages
      - python-calamine>=0.11 # conda-forge's is older, and rejects some sound workbooks
      - sphinx-mathjax-offline==0.0.2
      - sphinx-revealjs>=3.2,<4
      - --editable .
