"""From bits back to a signal. A capture and another converter's bits take the same path.

`job` settles what is asked, one of the `methods` decodes the bits, `unframing` takes a capture's padding and scale
off, and `doubts` says what can't be trusted. `path` joins these steps.
"""
