"""One reader for each file format. A reader lists a file's variables from its headers, and reads nothing yet.

1. `variable`: what a reader returns, and how cells and structs become plain arrays. Read it first.
2. `numpy_files`: .npy, .npz, and dictionaries of arrays.
3. `matlab`: MATLAB files of versions 5 to 7.
4. `hdf5`: plain HDF5, and MATLAB files of version 7.3.
5. `detect`: which of them a file needs, or what else the file is.
"""
