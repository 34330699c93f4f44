cdef enum:
    # A kernel returns after about this many operations, so that Python can see Ctrl-C.
    WORK_PER_CALL = 200000000
