# All that c0ipg needs, for ./run, for the image and for your own conda:
#     conda env create --file environment.yml && conda activate c0ipg && pip install .
# Keep it a plain list of conda packages: install/conda.sh reads it line by line.
name: c0ipg
channels:
  - conda-forge
dependencies:
  - fenics-dolfinx >=0.11,<0.12  # brings Python, SLEPc, MUMPS and a C compiler
  - petsc * real_*
  - openmpi >=5  # or mpich
  - libblas * *openblas  # else the solver may choose BLIS
  - python-gmsh >=4.13
  - occt * novtk_*  # Gmsh's geometry kernel; its other build brings FFmpeg
  - h5py >=3.10
  - jinja2 >=3.1
  - matplotlib-base >=3.8
  - pyvista >=0.45
  - rich >=13
  - shapely >=2.1
  - vtk-base >=9.3  # with no mesa-llvmpipe, which would displace the driver of a desktop's GPU
  - sqlite >=3.40  # else the solver may take one from 2020, which overwrites Python's
  - pip
  - setuptools >=77
