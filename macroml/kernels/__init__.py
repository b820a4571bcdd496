"""What the compiled loops of several model families share. Each family keeps its own loops in its folder of `models`.

jit        how a function is compiled, and the habits that keep compiled code fast
cache      how compiled code is kept, and when it is compiled again
draws      random numbers that depend on a key alone
vectors    dot products and the like, and fetching memory before it is read
products   products of matrices that are too small or too thin for BLAS
simd       short vectors as values, for loops that numba does not vectorise by itself
lanes      the state of a boosting run, for trees, lines and splines
expanding  statistics of the errors that were known at each origin, for bands

A module of compiled loops opens with its algorithm, its arrays and why it is fast. It is compiled again whenever a file
that it imports changes, so it imports only from here, from `arrays` and from the loops beside it.
"""
