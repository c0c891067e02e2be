name: irswpmec
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      # This file pins the version of each package below, and of all that they need.
      - -r requirements.txt
      - numpy
      - scipy
      - cvxpy
      - matplotlib
      - jupyterlab
      - papermill
      - nbval
      - ipywidgets
      - -e .
